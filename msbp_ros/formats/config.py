"""Config files, and the presets that the package ships in `config/`."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from msbp_ros.core.errors import InputError, unknown
from msbp_ros.core.settings import Group, declarations, flatten, with_values
from msbp_ros.formats.text import FilePath, naming, read_text
from msbp_ros.formats.yaml_files import check_version, keyed, parse_yaml
from msbp_ros.trackers.registry import MODELS

ROS_PARAMETERS = "ros__parameters"
# A whole robot's parameter file has a few thousand.
MOST_VALUES = 100_000
# What a parameter file may tell the tracker node, beside its model, solver and settings.
NODE_PARAMETERS = (
    *("targets", "out", "transport", "pair_by", "autostart", "tf", "tf_prefix", "use_sim_time"),
    *("driver", "managed", "fixed_frame", "optical_frame", "follow_id", "follow_by", "follow_timeout", "hri"),
)


@dataclass(frozen=True)
class Config:
    """What a config file holds. `values` are settings by dotted key, not yet checked against a model."""

    model: str | None = None
    solver: str | None = None
    values: Mapping[str, Any] = field(default_factory=dict)

    def overridden(self, assignments: Iterable[str]) -> "Config":
        """A copy with each `KEY=VALUE` applied."""
        values = {"model": self.model, "solver": self.solver, **self.values}
        for assignment in assignments:
            key, equals, value = assignment.replace(":=", "=", 1).partition("=")
            if not equals:
                raise InputError(f"'{assignment}' sets nothing: write KEY=VALUE")
            values |= flatten({key: value})
        return _from_mapping(values)

    def applied_to(self, defaults: Group) -> Group:
        """A model's settings with this config's values."""
        known = [*declarations(defaults), "model", "solver", "version"]
        if wrong := [key for key in flatten(self.values) if key not in known]:
            raise unknown("setting", wrong[0], known)
        return with_values(defaults, self.values)


def share_folder() -> Path:
    """The folder that holds `config/` and `launch/`: the checkout, or `share/msbp_ros` of an install."""
    root = Path(__file__).resolve().parents[2]
    if (root / "package.xml").is_file() and (root / "config").is_dir():
        return root
    installed = (prefix / "share" / "msbp_ros" for prefix in (root, *root.parents, Path(sys.prefix)))
    return next((folder for folder in installed if folder.is_dir()), root)


def presets() -> dict[str, Path]:
    """The shipped configs by name, such as `upper_body_paper`."""
    files = sorted((share_folder() / "config").glob("*.yaml"))
    return {file.stem: file for file in files if file.stem.startswith(tuple(MODELS))}


def load_config(config: Config | Mapping[str, Any] | FilePath | None) -> Config:
    """A config from a file, a preset's name or a mapping."""
    if isinstance(config, Config):
        return config
    if not config:
        return Config()
    if isinstance(config, Mapping):
        return _from_mapping(config)
    path = _locate(Path(config).expanduser())
    with naming(path):
        return _from_mapping(parse_yaml(read_text(path), MOST_VALUES) or {})


def files_read(config: FilePath | None, detector: object) -> list[FilePath]:
    """The files that a tracker with this config and this setting of `detector` may read."""
    named = str(detector or "")
    module = f"{named.partition(':')[0].removesuffix('.py').replace('.', '/')}.py" if ":" in named else ""
    return [each for each in (config and _locate(Path(config).expanduser()), named, module) if each]


def _locate(path: Path) -> Path:
    if path.exists() and not path.is_dir():
        return path
    # `config/color_paper.yaml`, copied from the docs, names the preset outside the checkout too.
    if str(path.parent) in (".", "config") and path.suffix in ("", ".yaml") and path.stem.lower() in presets():
        return presets()[path.stem.lower()]
    if path.name == str(path) and not path.suffix:
        raise unknown("config file or preset", path, presets())
    return path


def _from_mapping(content: Any) -> Config:
    values = _trackers_parameters(flatten(keyed(content, "the config")))
    check_version(values.pop("version", None))
    model, solver = (str(values.pop(key, None) or "").strip().lower() or None for key in ("model", "solver"))
    if model is not None and model not in MODELS:
        raise unknown("model", model, MODELS)
    return Config(model, solver, values)


def _trackers_parameters(values: dict[str, Any]) -> dict[str, Any]:
    """The tracker's share of a ROS parameter file. Any other config comes back as it is."""
    nodes: dict[str, dict[str, Any]] = {}
    for key, value in values.items():
        node, mark, name = key.rpartition(f"{ROS_PARAMETERS}.")
        if mark:
            nodes.setdefault(node.rstrip("."), {})[name] = value
    if not nodes:
        return values
    wildcards = [node for node in nodes if node.endswith("*")]
    named = [node for node in nodes if "tracker" in node] or ([] if wildcards else list(nodes))
    if len(named) > 1:
        raise InputError(f"the file has parameters for {' and '.join(named)}: keep those of one tracker")
    chosen = {key: value for node in wildcards + named for key, value in nodes[node].items()}
    if chosen.get("config"):
        raise InputError(f"these parameters name another config, {chosen['config']}: give that one, or copy it here")
    return {key: value for key, value in chosen.items() if key not in (*NODE_PARAMETERS, "config")}
