"""What the tracker and fusion nodes publish. Each module here with an `Output` in it is found by itself."""

import pkgutil
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any

from msbp_ros.ros.base.node import BaseNode
from msbp_ros.ros.outputs.output import Output, Setup, Snapshot
from msbp_ros.trackers.targets import Targets


class Outputs:
    """Every output that suits `setup` and whose messages are installed, the most urgent first."""

    def __init__(self, node: BaseNode[Any], setup: Setup) -> None:
        kinds, self._setup = sorted(_kinds(node), key=lambda kind: kind.rank), setup
        kinds = [kind for kind in kinds if setup.of_people or not kind.only_people]
        self._all = [kind(node, setup) for kind in kinds if setup.model == "body" or not kind.only_body]

    def publish(self, snapshot: Snapshot) -> None:
        if self._setup.of_people:
            self._setup.aliases.update(snapshot.result.ids.tolist(), snapshot.result.stamp)
        for output in self._all:
            output.publish(snapshot)

    def restart(self, targets: Targets) -> None:
        self._setup.aliases.clear()
        for output in self._all:
            output.restart(targets)

    def apply(self, values: Mapping[str, Any]) -> None:
        for output in self._all:
            output.apply(values)


def _kinds(node: BaseNode[Any]) -> Iterator[type[Output]]:
    for found in pkgutil.iter_modules(__path__):
        try:
            module = import_module(f"{__name__}.{found.name}")
        except ImportError as error:
            if not (error.name or "").partition(".")[0].endswith("_msgs"):
                raise
            node.get_logger().info(f"the output `{found.name}` is off: {error}")
            continue
        for each in vars(module).values():
            if isinstance(each, type) and Output in each.__mro__[1:] and each.__module__ == module.__name__:
                yield each
