"""What the nodes share: options as parameters, and timers and a clock that suit bags."""

import os
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar, Generic, TypeVar, cast

from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from msbp_ros.core.errors import InputError
from msbp_ros.core.settings import declarations, setting, with_values
from msbp_ros.formats.targets import load_targets, targets_from_yaml
from msbp_ros.formats.text import FilePath
from msbp_ros.ros.base import parameters
from msbp_ros.ros.base.health import Health
from msbp_ros.ros.base.internals import Polled, given_parameters, reads_directly, take
from msbp_ros.ros.base.lifecycle import ManagedNode
from msbp_ros.trackers.targets import Targets

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# How often a node looks for publishers that came or went.
LOOK_PERIOD_S = 0.2
REPORT_PERIOD_S = 1.0


@dataclass(frozen=True)
class NodeOptions:
    """The parameters of every node."""

    managed: bool = setting(False, "Wait for the lifecycle's `configure` and `activate`.", live=False)


Options = TypeVar("Options", bound=NodeOptions)


class BaseNode(ManagedNode, Generic[Options]):
    """A node whose parameters are the fields of `options`."""

    # A managed node takes new values while it is not active, but for these.
    locked: ClassVar[tuple[str, ...]] = ("managed",)

    def __init__(self, name: str, subject: str, defaults: Options, **node_arguments: Any) -> None:
        super().__init__(name, **node_arguments)
        given = given_parameters(self, {"node_name": name, **node_arguments})
        self.given = {key: parameters.plain(value) for key, value in given.items()}
        self.options = with_values(defaults, parameters.overrides(self.given, defaults))
        unlocked = declarations(defaults).keys() - self.locked if self.options.managed else ()
        parameters.declare(self, self.options, unlocked=unlocked)
        self._words = [*sys.argv, *(node_arguments.get("cli_args") or ())]
        self.health = Health(self, subject)
        self.figures: dict[str, float] = {}  # what the node's parts add to its report
        self._polled = Polled() if reads_directly(self) else None
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)

    def ready(self) -> None:
        """Call last in `__init__`, once every parameter is declared."""
        self.add_on_set_parameters_callback(self._on_parameters)
        self._read_sim_time()
        warnings = parameters.near_misses(self, self.given)
        try:
            self.begin(self.options.managed)
        finally:
            for warning in warnings:
                self.health.warn(warning)

    def activate(self) -> None:
        self.every(LOOK_PERIOD_S, self._read_sim_time)

    def refused(self, reason: str) -> None:
        self.health.error(reason)
        self.health.publish("", "", {})

    def resumed(self, notice: str) -> None:
        self.health.warn(notice)
        self.health.publish("", "", {})

    def lose(self, error: InputError) -> None:
        """Something could not be written. The node goes on, but will not exit with 0."""
        self.health.error(str(error), "output")
        self.loss = self.loss or str(error)

    def files_read(self) -> list[FilePath]:
        """Those that no output may replace."""
        return [path for flag, path in pairwise(self._words) if flag == "--params-file"]

    def every(self, period_s: float, callback: Callable[[], None]) -> None:
        """A timer that goes on while simulated time stands still."""
        self.create_timer(period_s, callback, clock=self._steady_clock)

    def serve(self, name: str, action: Callable[[], str]) -> None:
        """Offer `action` as the Trigger service `~/name`. It returns what it did, or raises `InputError`."""

        def respond(_: Any, response: Any) -> Any:
            try:
                response.success, response.message = True, action()
            except InputError as error:
                response.success, response.message = False, str(error)
            return response

        self.create_service(Trigger, f"~/{name}", respond)

    def timed(self, header: Header) -> Header:
        """`header`, with the present time in place of a zero stamp, which TF and Nav2 cannot use."""
        if header.stamp.sec or header.stamp.nanosec:
            return header
        self._read_sim_time()
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=header.frame_id)

    @property
    def simulated(self) -> bool:
        return bool(self.get_parameter("use_sim_time").value)

    def now_s(self) -> float:
        """ROS time, simulated or not."""
        self._read_sim_time()
        return float(self.get_clock().now().nanoseconds * 1e-9)

    def apply(self, values: Mapping[str, Any]) -> None:
        """Take changed parameters, or raise `InputError` and change nothing."""
        known = declarations(self.options)
        for key in values:
            if self.active and key in known and not known[key].live:
                raise InputError(f"{key} cannot change while the node is active: deactivate it first")
        self.options = with_values(self.options, {key: value for key, value in values.items() if key in known})

    def _on_parameters(self, changed: Sequence[Parameter]) -> SetParametersResult:
        try:
            self.apply({parameter.name: parameters.plain(parameter.value) for parameter in changed})
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _read_sim_time(self) -> None:
        """Poll rclpy's own subscription to /clock: waking for each tick at 1 kHz would take a whole core."""
        if self._polled and self.simulated:
            for subscription in self.subscriptions:
                if subscription.msg_type.__name__ == "Clock":
                    subscription.callback_group = self._polled
                    for tick in take(subscription, 1):
                        cast(Any, subscription).callback(tick)


def listed(parameter: str) -> list[str]:
    """The names in a parameter, between commas or spaces."""
    return parameter.replace(",", " ").split()


def targets_of(parameter: str) -> Targets:
    """The targets in a `targets` parameter, which is empty, a file, or the text of one."""
    is_text = re.search(r"[{\n]|: ", parameter) and not os.path.exists(parameter)
    return targets_from_yaml(parameter) if is_text or not parameter else load_targets(parameter)
