"""The pipeline as a description for `ros2 launch`, by itself or within a robot's bringup."""

import os
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction, Shutdown, TimerAction
from launch.launch_description import LaunchDescription
from launch.logging import get_logger, launch_config
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from msbp_ros.core.errors import InputError
from msbp_ros.ros.base.lifecycle import STATE_FILE_VARIABLE
from msbp_ros.ros.launching.follower import NO_LASER, RELEASES, follower_nodes
from msbp_ros.ros.launching.layout import rviz_layout
from msbp_ros.ros.launching.pipeline import (
    ARGUMENTS,
    USES,
    NodeSpec,
    check_settings,
    describe,
    is_on,
    tf_remappings,
    with_defaults,
)
from msbp_ros.ros.launching.scope import Scope, is_included
from msbp_ros.ros.messages.frames import upright_frame

RESPAWN_DELAY_S = 1.0


def launch_description(use: str) -> LaunchDescription:
    """Every argument of the pipeline, with the defaults of one of `USES`."""
    scope = Scope()
    # Declaring an argument sets it for the parent too, so that is done only to be shown.
    declared = [
        DeclareLaunchArgument(name, default_value=USES[use].get(name, ""), description=meaning)
        for name, meaning in ARGUMENTS.items()
        if scope.direct
    ]
    description = LaunchDescription(declared)
    description.add_action(OpaqueFunction(function=_actions, args=[use, scope, description]))
    return description


def _actions(context: Any, use: str, scope: Scope, description: LaunchDescription) -> list[Any]:
    passed = scope.take(context, {name: USES[use].get(name, "") for name in ARGUMENTS})
    included = is_included(context, description)
    try:
        arguments = with_defaults(use, passed)
        check_settings(arguments)
        actions = [_node(spec, included) for spec in describe(arguments)]
        actions += _follower(arguments) if is_on(arguments, "follower") else []
        actions += [_rviz(context, arguments)] if is_on(arguments, "rviz") else []
    except InputError as error:
        if not included:
            raise
        get_logger("msbp_ros").error(f"{use}.launch.py starts nothing: {error}")
        return []
    return actions


def _node(spec: NodeSpec, included: bool) -> Node:
    parameters = {name: ParameterValue(value, value_type=str) for name, value in spec.parameters.items()}
    return Node(
        package="msbp_ros",
        executable=spec.executable,
        namespace=spec.namespace or None,
        parameters=[*filter(None, [spec.params_file]), parameters | _clock(spec.use_sim_time)],
        remappings=list(spec.remappings.items()),
        additional_env={**spec.environment, STATE_FILE_VARIABLE: str(_own_file(f"{spec.executable}.state"))},
        output="screen",
        on_exit=_exit_handler(spec, included),
    )


def _exit_handler(spec: NodeSpec, included: bool) -> Callable[[Any, Any], Any]:
    def on_exit(event: Any, context: Any) -> Any:
        """A node that was killed comes back. One that ends by itself is finished or has bad input."""
        if context.is_shutdown:
            return None
        if event.returncode < 0 and spec.may_restart:
            # Not by `respawn`, which would also start a node with bad input again and again.
            same = {"cmd": event.cmd, "cwd": event.cwd, "env": event.env, "name": spec.executable}
            return TimerAction(
                period=RESPAWN_DELAY_S, actions=[ExecuteProcess(**same, output="screen", on_exit=on_exit)]
            )
        if included:
            return None
        if event.returncode > 0:
            # An exception is the only way to give `ros2 launch` a failing exit code.
            raise InputError(f"{spec.executable} could not go on: its last line above says why")
        return Shutdown(reason=f"{spec.executable} ended")

    return on_exit


def _clock(use_sim_time: bool | None) -> dict[str, bool]:
    """Unless it was passed, a parent's `SetParameter` decides."""
    return {} if use_sim_time is None else {"use_sim_time": use_sim_time}


def _sim_time(arguments: dict[str, str]) -> dict[str, bool]:
    return _clock(is_on(arguments, "use_sim_time") if arguments.get("use_sim_time") else None)


def _follower(arguments: dict[str, str]) -> list[Any]:
    nodes = follower_nodes(arguments)
    if missing := {node.package for node in nodes} - get_packages_with_prefixes().keys():
        needs = f"follower:=true needs Nav2's {' and '.join(sorted(missing))}"
        raise InputError(f"{needs}: install that, or leave it out. {RELEASES}")
    actions = [
        Node(
            package=node.package,
            executable=node.executable,
            name=node.name,
            namespace=arguments.get("namespace") or None,
            parameters=[*filter(None, [*node.parameters, _sim_time(arguments)])],
            remappings=list(node.remappings.items()),
            output="screen",
        )
        for node in nodes
    ]
    return actions if arguments.get("scan_topic") else [*actions, LogInfo(msg=NO_LASER)]


def _rviz(context: Any, arguments: dict[str, str]) -> Any:
    if "rviz2" not in get_packages_with_prefixes() or not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
        return LogInfo(msg="RViz is left out: it is not installed, or there is no screen")
    namespace, fixed_frame = arguments.get("namespace", ""), arguments.get("fixed_frame", "")
    pushed = "" if namespace.startswith("/") else context.launch_configurations.get("ros_namespace", "")
    upright = upright_frame(f"{pushed.rstrip('/')}/{namespace.strip('/')}".rstrip("/"))
    at_camera = is_on(arguments, "visualize") and not arguments.get("inputs")
    layout = _own_file("msbp.rviz")
    layout.write_text(yaml.safe_dump(rviz_layout(fixed_frame, upright if at_camera else ""), sort_keys=False))
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace or None,
        arguments=["-d", str(layout), "-f", fixed_frame or upright],
        parameters=[_sim_time(arguments)],
        remappings=list(tf_remappings(arguments).items()),
    )


def _own_file(name: str) -> Path:
    """A new name among the logs of this launch."""
    return Path(launch_config.log_dir, f"{uuid.uuid4().hex[:8]}-{name}")
