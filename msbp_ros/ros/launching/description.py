"""The pipeline as a description for `ros2 launch`, by itself or within a robot's bringup."""

import os
from collections.abc import Callable
from typing import Any

from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction, Shutdown, TimerAction
from launch.launch_description import LaunchDescription
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from msbp_ros.core.errors import InputError
from msbp_ros.formats.config import share_folder
from msbp_ros.ros.launching.pipeline import ARGUMENTS, USES, NodeSpec, check_settings, describe, is_on, with_defaults
from msbp_ros.ros.launching.scope import Scope, is_included
from msbp_ros.ros.messages.frames import upright_frame

RESPAWN_DELAY_S = 1.0
FOLLOWER_PACKAGES = {"opennav_following", "nav2_lifecycle_manager"}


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
        additional_env=dict(spec.environment),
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
    """Nav2's following server, which moves nothing until it is sent a goal."""
    if missing := FOLLOWER_PACKAGES - get_packages_with_prefixes().keys():
        raise InputError(f"follower:=true needs Nav2's {' and '.join(sorted(missing))}: install that, or leave it out")
    files = [str(share_folder() / "config" / "follow_me.yaml"), *filter(None, [arguments.get("params_file")])]
    frame = {"fixed_frame": arguments["fixed_frame"]} if arguments.get("fixed_frame") else {}
    nodes: tuple[tuple[str, str, str, dict[str, Any]], ...] = (
        ("opennav_following", "opennav_following", "following_server", frame),
        ("nav2_lifecycle_manager", "lifecycle_manager", "following_manager", {}),
    )
    return [
        Node(
            package=package,
            executable=executable,
            name=name,
            namespace=arguments.get("namespace") or None,
            parameters=[*files, own | _sim_time(arguments)],
            output="screen",
        )
        for package, executable, name, own in nodes
    ]


def _rviz(context: Any, arguments: dict[str, str]) -> Any:
    if "rviz2" not in get_packages_with_prefixes() or not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
        return LogInfo(msg="RViz is left out: it is not installed, or there is no screen")
    namespace = arguments.get("namespace", "")
    pushed = "" if namespace.startswith("/") else context.launch_configurations.get("ros_namespace", "")
    upright = upright_frame(f"{pushed.rstrip('/')}/{namespace.strip('/')}".rstrip("/"))
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace or None,
        arguments=["-d", str(share_folder() / "config" / "msbp.rviz"), "-f", arguments.get("fixed_frame") or upright],
        parameters=[_sim_time(arguments)],
    )
