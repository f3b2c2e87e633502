"""Modules that have moved since a release still import by their old names."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# The package that they were in, the one that they are in, and their names.
_MOVES = (
    ("bench", "bench.formations", "lattice lattice_footage lattice_scale"),
    ("bench", "bench.limbs", "articulated articulated_footage articulated_peers"),
    ("bench", "bench.machine", "startup"),
    ("bench", "bench.nodes", "ros_hosts ros_latency ros_rig ros_soak"),
    ("bench", "bench.objects", "color color_footage color_peers"),
    ("bench", "bench.papers", "articulated_papers bernier comaniciu gaussian_field park_bands park_solvers"),
    ("bench", "bench.people", "upper_body"),
    ("io", "display", "drawing plotting summary"),
    ("io", "formats", "calibration clip_writer config target_tables targets text tracks video_writer yaml_files"),
    ("io", "intake", "compression encodings pairing"),
    ("io.demo", "demo", "articulated color lattice upper_body upper_body_person upper_body_rays upper_body_room"),
    ("io.sources", "sources", "base camera clip demo rig"),
    ("ros", "bench.nodes", "driver"),
    ("ros", "ros.base", "health node parameters"),
    ("ros", "ros.display", "markers picking recording window"),
    ("ros", "ros.inputs", "streams"),
    ("ros", "ros.launching", "live monitor pipeline processes"),
    ("ros", "ros.messages", "bridge frames"),
    ("ros", "ros.outputs", "poses"),
    ("ros.launching", "bench.nodes", "driver replay"),
    ("trackers.articulated", "trackers.articulated.anatomy", "body joints limbs person"),
    ("trackers.articulated", "trackers.articulated.cues", "appearance colors edges flow likelihood motion templates"),
    ("trackers.articulated", "trackers.articulated.image", "background picture view"),
    ("trackers.articulated", "trackers.articulated.life", "crowd doubt fusion judge member outline start"),
    ("trackers.articulated", "trackers.articulated.solving", "limb_graph search sequential"),
    ("trackers.body", "trackers.body.networks", "crop layers outputs patches peaks"),
    ("trackers.body", "trackers.body.pose", "arms facing glance limbs report skin surface"),
    ("trackers.body", "trackers.body.sensing", "depth_input lens"),
    ("trackers.upper_body", "trackers.body", "skeleton"),
    ("trackers.upper_body", "trackers.body.sensing", "depth_input"),
    (
        "training",
        "training.rendering",
        "avatar bvh figures furniture motion poses raster rotations scenes sensor shards",
    ),
)
MOVED = {f"msbp_ros.{old}.{name}": f"msbp_ros.{new}.{name}" for old, new, names in _MOVES for name in names.split()} | {
    "msbp_ros.io.demo": "msbp_ros.demo",
    "msbp_ros.io.sources": "msbp_ros.sources",
    "msbp_ros.io.sources.bag": "msbp_ros.sources.bags.source",
    "msbp_ros.io.sources.bag_topics": "msbp_ros.sources.bags.topics",
}


class _Finder:
    """It is its own loader, and hands over the module of the new name."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name == "msbp_ros.io":
            return ModuleSpec(name, None, is_package=True)
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def install() -> None:
    sys.meta_path.insert(0, _Finder())
