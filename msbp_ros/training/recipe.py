"""All that decides a run's result. It is kept with the run's files and in its weights."""

import hashlib
import json
from pathlib import Path
from typing import Any

from msbp_ros.core.errors import InputError
from msbp_ros.formats.text import naming
from msbp_ros.training.rendering.motion import Recordings

Recipe = dict[str, Any]


def recipe_of(assets: Path, start_from: Path | None, **options: int) -> Recipe:
    recordings = Recordings(assets)
    files = [*sorted(assets.rglob("*.glb")), *recordings.files]
    return options | {
        "start_from": start_from and _digest(start_from),
        "assets": {file.name: _digest(file) for file in files},
        "takes": recordings.takes,
    }


def claim(work: Path, recipe: Recipe) -> None:
    """A run goes on only from the scenes and checkpoints of the same recipe."""
    file = work / "recipe.json"
    with naming(file):
        work.mkdir(parents=True, exist_ok=True)
        if not file.exists():
            if any(work.glob("*.pt")):
                raise InputError(f"{work} holds the checkpoints of an unknown run: give another --work")
            file.write_text(json.dumps(recipe, indent=1) + "\n")
        earlier = json.loads(file.read_text())
    if changed := [key for key in recipe if recipe[key] != earlier.get(key)]:
        options = ", ".join(key.replace("_", "-") for key in changed)
        raise InputError(f"{work} holds a run with other {options}: give another --work, or remove that folder")


def _digest(file: Path) -> str:
    with naming(file):
        return hashlib.sha256(file.read_bytes()).hexdigest()[:16]
