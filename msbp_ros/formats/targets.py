"""targets.yaml, and the way to the other forms that targets come in."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from msbp_ros.core.errors import InputError
from msbp_ros.core.limits import MAX_LINKS, MAX_TARGETS
from msbp_ros.formats.target_tables import add_target, targets_from_table
from msbp_ros.formats.text import FilePath, naming, number, read_text, typed
from msbp_ros.formats.writing import write_whole
from msbp_ros.formats.yaml_files import FORMAT_VERSION, check_version, keyed, parse_yaml
from msbp_ros.trackers.targets import Targets

# The most that a targets.yaml holds: a target is nine values, a link three, and long names count for more.
MOST_VALUES = 10 * MAX_TARGETS + 4 * MAX_LINKS
MOST_ENTRIES = {"targets": MAX_TARGETS, "joints": MAX_TARGETS, "links": MAX_LINKS}
# A file's kind shows within this many characters.
HEAD_CHARACTERS = 2**20


def load_targets(path: FilePath) -> Targets:
    """The targets at `path`: a targets.yaml, a spreadsheet's CSV, or the first frame of OTB, VOT or MOT truth."""
    with naming(path):
        text = read_text(path)
        is_yaml = Path(path).suffix.lower() in (".yaml", ".yml", ".json")
        if is_yaml or re.search(r"(?im)^[^\w\n]*(version|targets|joints)[^\w\n]*:", text[:HEAD_CHARACTERS]):
            targets = targets_from_yaml(text)
        else:
            targets = targets_from_table(text)
        if not targets:
            raise InputError("the file has no targets: list at least one box or joint")
        return targets


def save_targets(path: FilePath, targets: Targets) -> None:
    """Write `targets` to `path`, as a targets.yaml."""
    with naming(path):
        write_whole(path, targets_as_yaml(targets).encode())


def targets_from_boxes(boxes: Iterable[str]) -> Targets:
    """Targets from `X,Y,W,H` or `NAME=X,Y,W,H`, as typed after `--box`."""
    texts = list(map(typed, boxes))
    found: dict[str, list[float]] = {}
    for index, text in enumerate(texts, 1):
        name, _, values = text.rpartition("=")
        cells = re.split(r"[\s,;]+", values.strip(" []()"))
        default = "target" if len(texts) == 1 else f"target{index}"
        add_target(found, name or default, [number(cell, f"a value of the box {text}") for cell in cells])
    return Targets(boxes=found)


def targets_from_yaml(text: str) -> Targets:
    """Targets from the text of a targets.yaml."""
    content = keyed(parse_yaml(text, MOST_VALUES, MOST_ENTRIES) or {}, "the targets", ("version", *MOST_ENTRIES))
    check_version(content.get("version"))
    boxes: dict[str, list[float]] = {}
    for index, item in enumerate(_listed(content.get("targets"), "targets", "- {name: a, box: [x, y, w, h]}"), 1):
        target = keyed(item, f"target {index}", ("name", "box"))
        name = target.get("name") or f"target{index}"
        add_target(boxes, name, _numbers(target.get("box"), f"the box of '{name}'"))
    joints: dict[str, list[float]] = {}
    if not isinstance(content.get("joints") or {}, dict):
        raise InputError("joints is not a mapping: write a line `name: [u, v]` for each")
    for name, point in (content.get("joints") or {}).items():
        add_target(joints, name, _numbers(point, f"the joint '{name}'"))
    links = [_listed(link, "a link", "[name, name]") for link in _listed(content.get("links"), "links", "- [a, b]")]
    return Targets(boxes, joints, [tuple(str(name).strip() for name in link) for link in links])  # type: ignore[misc]


def targets_as_yaml(targets: Targets) -> str:
    """The text of a targets.yaml."""
    content: dict[str, Any] = {"version": FORMAT_VERSION}
    if targets.joints:
        content["joints"] = {name: list(point) for name, point in targets.joints.items()}
    else:
        content["targets"] = [{"name": name, "box": list(box)} for name, box in targets.boxes.items()]
    if targets.links:
        content["links"] = [list(link) for link in targets.links]
    return yaml.safe_dump(content, sort_keys=False, default_flow_style=None, allow_unicode=True)


def _listed(value: Any, what: str, form: str) -> list[Any]:
    if value is not None and not isinstance(value, list):
        raise InputError(f"{what} is not a list: write `{form}`")
    return value or []


def _numbers(value: Any, what: str) -> list[float]:
    cells = (
        re.split(r"[\s,]+", value.strip("() "), maxsplit=8)
        if isinstance(value, str)
        else _listed(value, what, "[1, 2]")
    )
    return [number(cell, f"a value of {what}") for cell in cells]
