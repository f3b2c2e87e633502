"""The pipeline as a description for `ros2 launch`, by itself or within a robot's bringup."""

import os
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
    TimerAction,
)
from launch.event_handlers import OnProcessIO
from launch.launch_description import LaunchDescription
from launch.logging import get_logger, launch_config
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from msbp_ros.core.errors import InputError
from msbp_ros.ros import READY
from msbp_ros.ros.base.lifecycle import STATE_FILE_VARIABLE
from msbp_ros.ros.launching.follower import NO_LASER, RELEASES, OtherNode, follower_nodes
from msbp_ros.ros.launching.layout import add_simulation, rviz_layout
from msbp_ros.ros.launching.pipeline import (
    ARGUMENTS,
    TRACKER,
    USES,
    NodeSpec,
    check_settings,
    describe,
    is_on,
    tf_remappings,
    with_defaults,
)
from msbp_ros.ros.launching.scope import Scope, is_included
from msbp_ros.ros.launching.simulation import SIM_ARGUMENTS, Simulation, simulation

RESPAWN_DELAY_S = 1.0


def launch_description(use: str) -> LaunchDescription:
    """Every argument of the pipeline, with the defaults of one of `USES`."""
    scope = Scope()
    # Declaring an argument sets it for the parent too, so that is done only to be shown.
    declared = [
        DeclareLaunchArgument(name, default_value=USES[use].get(name, ""), description=meaning)
        for name, meaning in _meanings(use).items()
        if scope.direct
    ]
    description = LaunchDescription(declared)
    description.add_action(OpaqueFunction(function=_actions, args=[use, scope, description]))
    return description


def _meanings(use: str) -> dict[str, str]:
    return ARGUMENTS | SIM_ARGUMENTS if use == "sim" else ARGUMENTS


def _actions(context: Any, use: str, scope: Scope, description: LaunchDescription) -> list[Any]:
    passed = scope.take(context, {name: USES[use].get(name, "") for name in _meanings(use)})
    included = is_included(context, description)
    try:
        arguments = with_defaults(use, passed)
        check_settings(arguments)
        specs = describe({name: value for name, value in arguments.items() if name in ARGUMENTS})
        ours = {spec.executable: _node(spec, included) for spec in specs}
        sim = simulation(arguments, _own_file("sim"), get_packages_with_prefixes()) if use == "sim" else None
        actions = _simulated(sim, arguments, ours.get(TRACKER), included) if sim else []
        actions += ours.values()
        actions += _follower(arguments, included) if is_on(arguments, "follower") else []
        actions += [_rviz(context, arguments, sim)] if is_on(arguments, "rviz") else []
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
        if not context.is_shutdown and event.returncode < 0 and spec.may_restart:
            # Not by `respawn`, which would also start a node with bad input again and again.
            same = {"cmd": event.cmd, "cwd": event.cwd, "env": event.env, "name": spec.executable}
            return TimerAction(
                period=RESPAWN_DELAY_S, actions=[ExecuteProcess(**same, output="screen", on_exit=on_exit)]
            )
        return _ending(spec.executable, included)(event, context)

    return on_exit


def _ending(name: str, included: bool, only_failure: bool = False) -> Callable[[Any, Any], Any]:
    """Ends the launch with a process, unless the launch is somebody else's."""

    def on_exit(event: Any, context: Any) -> Any:
        if context.is_shutdown or included or (only_failure and not event.returncode):
            return None
        if event.returncode > 0:
            # An exception is the only way to give `ros2 launch` a failing exit code.
            raise InputError(f"{name} could not go on: its last line above says why")
        return Shutdown(reason=f"{name} ended")

    return on_exit


def _clock(use_sim_time: bool | None) -> dict[str, bool]:
    """Unless it was passed, a parent's `SetParameter` decides."""
    return {} if use_sim_time is None else {"use_sim_time": use_sim_time}


def _sim_time(arguments: dict[str, str]) -> dict[str, bool]:
    return _clock(is_on(arguments, "use_sim_time") if arguments.get("use_sim_time") else None)


def _follower(arguments: dict[str, str], included: bool) -> list[Any]:
    nodes = follower_nodes(arguments)
    if missing := {node.package for node in nodes} - get_packages_with_prefixes().keys():
        needs = f"follower:=true needs Nav2's {' and '.join(sorted(missing))}"
        raise InputError(f"{needs}: install that, or leave it out. {RELEASES}")
    actions = [_other_node(node, arguments, included) for node in nodes]
    return actions if arguments.get("scan_topic") else [*actions, LogInfo(msg=NO_LASER)]


def _simulated(sim: Simulation, arguments: dict[str, str], tracker: Node | None, included: bool) -> list[Any]:
    """Gazebo starts once the tracker is ready, since its people would not wait for kernels to compile."""
    if tracker is None:
        raise InputError("sim.launch.py has one camera, and nothing to fuse: leave inputs out")
    waiting = [ExecuteProcess(cmd=sim.command, name="gazebo", output="screen", on_exit=_ending("Gazebo", included))]

    def on_output(event: Any) -> Any:
        return waiting.pop() if waiting and READY.encode() in event.text else None

    when_ready = RegisterEventHandler(OnProcessIO(target_action=tracker, on_stdout=on_output, on_stderr=on_output))
    return [when_ready, *(_other_node(node, arguments, included) for node in sim.nodes)]


def _other_node(node: OtherNode, arguments: dict[str, str], included: bool) -> Node:
    return Node(
        package=node.package or None,
        executable=node.executable,
        name=node.name,
        exec_name=node.name,
        namespace=arguments.get("namespace") or None,
        arguments=list(node.arguments),
        parameters=[*filter(None, [*node.parameters, _sim_time(arguments)])],
        remappings=list(node.remappings.items()),
        output="screen",
        on_exit=_ending(node.name, included, only_failure=True),
    )


def _rviz(context: Any, arguments: dict[str, str], sim: Simulation | None) -> Any:
    if "rviz2" not in get_packages_with_prefixes() or not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
        return LogInfo(msg="RViz is left out: it is not installed, or there is no screen")
    namespace, fixed_frame = arguments.get("namespace", ""), arguments.get("fixed_frame", "")
    pushed = "" if namespace.startswith("/") else context.launch_configurations.get("ros_namespace", "")
    whole = f"{pushed.rstrip('/')}/{namespace.strip('/')}".rstrip("/")
    at_camera = is_on(arguments, "visualize") and not arguments.get("inputs")
    layout = rviz_layout(fixed_frame, whole if at_camera else None, arguments.get("model", "").lower() != "body")
    if sim:
        add_simulation(layout, sim.urdf)
    (file := _own_file("msbp.rviz")).write_text(yaml.safe_dump(layout, sort_keys=False))
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace or None,
        arguments=["-d", str(file)],
        parameters=[_sim_time(arguments)],
        remappings=list(tf_remappings(arguments).items()),
    )


def _own_file(name: str) -> Path:
    """A new name among the logs of this launch."""
    return Path(launch_config.log_dir, f"{uuid.uuid4().hex[:8]}-{name}")
