"""What the user says of a source's cameras: their calibration, how they form a pair, and the depth's unit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.formats.calibration import Size, load_calibration, load_depth_calibration, load_depth_unit_m
from msbp_ros.formats.text import FilePath, naming
from msbp_ros.intake.shots import Shot, fitted, unusual
from msbp_ros.vision.camera import Camera, refitted
from msbp_ros.vision.frame import MILLIMETRE_M
from msbp_ros.vision.stereo_calibration import check_pair

_ANY_SIZE = (640, 480)


@dataclass(frozen=True)
class Rig:
    calibration: FilePath | None = None
    right_calibration: FilePath | None = None
    depth_calibration: FilePath | None = None
    side_by_side: bool = False
    stereo: bool = False
    depth_scale_m: float = MILLIMETRE_M

    def __post_init__(self) -> None:
        # Some files leave the size to the first image, but a bad one is refused now.
        self._cameras(_ANY_SIZE)

    def applied(self, shots: Iterator[Shot], say: Callable[[str], None]) -> Iterator[Shot]:
        """The calibrations must be of the first shot's size, and are scaled if the size changes after it."""
        cameras, extrinsics, sizes, unit_m = None, None, {}, self._stated_unit_m()
        for shot in shots:
            if self.side_by_side:
                _split(shot)
            if cameras is None:
                sizes = {role: (pixels.shape[1], len(pixels)) for role, pixels in shot.pixels.items()}
                cameras = self._cameras(sizes.get("image") or next(iter(sizes.values())))
                if self.depth_calibration and "depth" in sizes:
                    cameras["depth"], extrinsics = self._depth_camera(self.depth_calibration, sizes, cameras)
                for role, camera in cameras.items():
                    cameras[role], doubt = refitted(camera)
                    say(doubt and f"in the calibration, {doubt}")
            shot.depth_unit_m = shot.depth_unit_m or unit_m
            if "image" in cameras and not shot.apart:
                shot.cameras.pop("depth", None)  # it is the colour's, which the file replaces
            for role, camera in cameras.items():
                pixels = shot.pixels.get(role)
                changed = pixels is not None and (pixels.shape[1], len(pixels)) != sizes.get(role)
                shot.cameras[role] = (fitted(camera, pixels) if changed and pixels is not None else None) or camera
            if extrinsics is not None:
                shot.extrinsics, shot.apart = extrinsics, True
            yield shot

    def _stated_unit_m(self) -> float | None:
        """That in a calibration file, unless it is the usual one or the user has set another."""
        file = self.depth_calibration or self.calibration
        unit_m = load_depth_unit_m(file) if file and self.depth_scale_m == MILLIMETRE_M else None
        return unusual(unit_m)

    def _cameras(self, size: Size) -> dict[str, Camera]:
        left = right = None
        if self.calibration:
            left, right = load_calibration(self.calibration, size, self.right_calibration, self.stereo)
        elif self.right_calibration:
            right = load_calibration(self.right_calibration, size, stereo=False)[0]
        # A wrong size is named once that of the images is known.
        if left and right and (left.width, left.height) == (right.width, right.height):
            with naming(self.right_calibration or self.calibration or ""):
                check_pair(left, right)
        return {role: camera for role, camera in (("image", left), ("right", right)) if camera}

    @staticmethod
    def _depth_camera(file: FilePath, sizes: dict[str, Size], others: dict[str, Camera]) -> tuple[Camera, Array | None]:
        camera, extrinsics = load_depth_calibration(file, sizes["depth"])
        if (camera.width, camera.height) != sizes["depth"]:
            raise InputError(
                "{}: it is for {}x{} but the depth is {}x{}: use the calibration made at this resolution".format(
                    file, camera.width, camera.height, *sizes["depth"]
                )
            )
        if "image" in sizes and "image" not in others:
            raise InputError(f"{file}: to register the depth, the colour needs a calibration too: add camera.yaml")
        return camera, extrinsics


def _split(shot: Shot) -> None:
    both = shot.pixels.get("image")
    if both is None or both.shape[1] % 2 or len(shot.pixels) > 1:
        raise InputError("the frames are not two images side by side: leave out that option")
    half = both.shape[1] // 2
    shot.pixels, shot.cameras = {"image": both[:, :half], "right": both[:, half:]}, {}
