"""The public names, with their arguments, defaults and ranges. A release's `names.json` holds what these gave."""

import inspect
from dataclasses import fields, is_dataclass
from importlib import import_module

import msbp_ros
from msbp_ros import inference
from msbp_ros.cli.main import COMMANDS, _parser
from msbp_ros.core.settings import declarations, value_of
from msbp_ros.trackers.registry import MODELS, tracker_class

NODES = {
    "camera_node": "CameraOptions",
    "tracker_node": "TrackerOptions",
    "visualization_node": "VisualizationOptions",
    "fusion_node": "FusionOptions",
}


def library():
    """Each name's arguments, in order. Those that may be left out end in `=`."""
    found = {}
    for module in (msbp_ros, inference):
        for name in module.__all__:
            thing = getattr(module, name)
            found[name] = _arguments(thing)
            if inspect.isclass(thing):
                members = {*vars(thing), *(each.name for each in (fields(thing) if is_dataclass(thing) else ()))}
                for member in sorted(each for each in members if not each.startswith("_")):
                    found[f"{name}.{member}"] = _arguments(getattr(thing, member, None))
    return found


def flags():
    parsers = {command: _parser(command)._subparsers._group_actions[0].choices[command] for command in COMMANDS}
    return {command: sorted(parser._option_string_actions) for command, parser in parsers.items()}


def solvers():
    return {model: list(tracker_class(model).solvers) for model in MODELS}


def settings():
    return {f"{m} {key}": each for m in MODELS for key, each in _declared(tracker_class(m).defaults).items()}


def parameters():
    options = {node: getattr(import_module(f"msbp_ros.ros.{node}"), name)() for node, name in NODES.items()}
    return {f"{node} {key}": each for node in NODES for key, each in _declared(options[node]).items()}


def narrowed(old, new):
    """The settings or parameters that are gone, have another default, or refuse a value that they took."""

    def kept(was, now):
        ranged = (was["low"] is None) <= (now["low"] is None) and (was["high"] is None) <= (now["high"] is None)
        ranged = ranged and (now["low"] is None or now["low"] <= was["low"])
        ranged = ranged and (now["high"] is None or now["high"] >= was["high"])
        chosen = not now["choices"] or (was["choices"] and set(was["choices"]) <= set(now["choices"]))
        return ranged and chosen and now["default"] == was["default"] and now["live"] >= was["live"]

    return {key: (was, new.get(key)) for key, was in old.items() if key not in new or not kept(was, new[key])}


def _declared(group):
    return {
        key: {"default": value_of(group, key), "low": it.low, "high": it.high, "choices": it.choices, "live": it.live}
        for key, it in declarations(group).items()
    }


def _arguments(thing):
    if not (inspect.isfunction(thing) or inspect.ismethod(thing) or (inspect.isclass(thing) and is_dataclass(thing))):
        thing = vars(thing).get("__init__") if inspect.isclass(thing) else None
    if not callable(thing):
        return []
    marks = {inspect.Parameter.KEYWORD_ONLY: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return [
        f"{marks.get(each.kind, '')}{each.name}{'' if each.default is each.empty else '='}"
        for each in inspect.signature(thing).parameters.values()
    ]
