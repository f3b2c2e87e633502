"""Shots from the messages of one instant, live or from a bag, with what CameraInfo and TF say of their cameras."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.intake.clouds import CloudReader, is_cloud
from msbp_ros.intake.compression import loss_in
from msbp_ros.intake.encodings import decode_camera, decode_depth, decode_image
from msbp_ros.intake.pairing import Pair
from msbp_ros.intake.shots import Shot, fitted
from msbp_ros.intake.topics import is_raw, is_rectified, is_registered
from msbp_ros.vision.camera import Camera, refitted
from msbp_ros.vision.registration import SAME_VIEW_PX
from msbp_ros.vision.stereo_calibration import check_shift, rectified_pair

# Two optical frames of one device look the same way. A larger turn is that of a frame that is not optical.
LARGEST_TURN_RAD = np.radians(45)
_ALIGN = "turn on alignment in the driver (RealSense: align_depth.enable:=true, Orbbec: depth_registration:=true)"


class _Calibration(NamedTuple):
    info: Any
    form: object  # the size of the images that it was fitted to, and whether they are rectified
    stated: Camera | None  # as the CameraInfo has it, at the size of the images
    camera: Camera | None
    warning: str


class MessageReader:
    """Decodes pairs. `warnings` says what it had to assume for the last one.

    `between` gives the matrix that takes points from one TF frame to another, or None. `view` takes them from the
    frame in the header of the last pair's first message to the optical frame, which differs for some point clouds.
    """

    def __init__(
        self,
        between: Callable[[str, str], Array | None] = lambda *_: None,
        image_decoder: Callable[[Any], Array] = decode_image,
        depth_decoder: Callable[[Any], Array] = decode_depth,
    ) -> None:
        self.warnings: list[str] = []
        self.view = np.eye(4)
        self._between, self._clouds = between, CloudReader()
        self._decoders = {"image": image_decoder, "right": image_decoder, "depth": depth_decoder}
        self._pair: tuple[Camera, Camera, Array, tuple[Camera, Camera]] | None = None
        self._infos: dict[str, Any] = {}
        self._calibrations: dict[str, _Calibration] = {}

    def set_info(self, role: str, info: Any) -> None:
        """Take the newest CameraInfo of a stream."""
        self._infos[role] = info

    def read(self, pair: Pair, topics: Mapping[str, str]) -> Shot:
        """`topics` names each role's stream. Raises `InputError` for a pair that cannot be used."""
        self.warnings, self.view = [], np.eye(4)
        if is_cloud(pair.messages.get("depth")):
            return self._read_cloud(pair, topics)
        shot = Shot(pair.stamp, {role: self._decoders[role](message) for role, message in pair.messages.items()})
        self.warnings += filter(None, (loss_in(pair.messages[role]) for role in shot.pixels if role != "depth"))
        frames = {role: message.header.frame_id.lstrip("/") for role, message in pair.messages.items()}
        both = {"image", "depth"} <= frames.keys()
        shot.apart = both and all(frames.values()) and frames["image"] != frames["depth"]
        rectified = {role: is_rectified(topics[role]) for role in shot.pixels}
        if hasattr(pair.messages.get("depth"), "min_disparity"):
            rectified |= {"depth": True, "image": not is_raw(topics.get("image", ""))}
        for role, pixels in shot.pixels.items():
            info = self._infos.get(role)
            if info is None and role == "depth" and both and not shot.apart:
                # It is of the colour's lens, and like the colour unless its name says otherwise.
                info, rectified[role] = self._infos.get("image"), rectified[role] or rectified["image"]
            if info is not None and (camera := self._camera(role, info, pixels, rectified[role])):
                shot.cameras[role] = camera
        if both:
            source = self._calibrations["depth"].stated if "depth" in shot.cameras else None
            shot.extrinsics = self._extrinsics(shot, source, frames, rectified, is_registered(topics["depth"]))
        elif shot.cameras.keys() == {"image", "right"}:
            self._place_pair(shot.cameras, frames)
        if not shot.cameras.keys() & {"image", "depth"} and list(shot.pixels) != ["image"]:
            self.warnings.append("camera_info is missing or all zero, so distances are a guess: calibrate the camera")
        return shot

    def _read_cloud(self, pair: Pair, topics: Mapping[str, str]) -> Shot:
        """The cloud's own colour is used where no image comes with it."""
        picture = pair.messages.get("image")
        depth, image, lens = self._clouds.read(pair.messages["depth"], coloured=picture is None)
        if picture is not None:
            shot = self.read(Pair(pair.stamp, {"image": picture}), topics)
        else:
            shot = Shot(pair.stamp, {} if image is None else {"image": image})
        if lens is None:
            shot.pixels["depth"] = np.full(shot.pixels.get("image", depth).shape[:2], np.nan, np.float32)
            return shot
        shot.pixels["depth"], shot.cameras["depth"] = depth, lens.camera
        if picture is None:
            self.view = lens.view
            return shot
        frames = {role: message.header.frame_id.lstrip("/") for role, message in pair.messages.items()}
        shot.apart = all(frames.values()) and frames["image"] != frames["depth"]
        # A cloud that has the colour's lens is in its view, whichever frame it names.
        shot.extrinsics = self._extrinsics(shot, lens.camera, frames, {"image": False, "depth": False}, True, lens.view)
        return shot

    def _camera(self, role: str, info: Any, pixels: Array, rectified: bool) -> Camera | None:
        """Worked out again only when the CameraInfo or the size changes."""
        form, known = (pixels.shape[:2], rectified), self._calibrations.get(role)
        if known is None or known.info is not info or known.form != form:
            stated, warning = _stated_camera(info, role, pixels)
            # The same object for the same calibration, so that whatever is cached by camera stays valid.
            if known and known.form == form and stated and stated.same_as(known.stated):
                known = known._replace(info=info, warning=warning)
            else:
                known = _Calibration(
                    info, form, stated, stated.rectified() if stated and rectified else stated, warning
                )
            self._calibrations[role] = known
        if known.warning and info is self._infos.get(role):
            self.warnings.append(known.warning)
        return known.camera

    def _place_pair(self, cameras: dict[str, Camera], frames: dict[str, str]) -> None:
        """Some drivers calibrate each side of a pair alone, and leave the baseline to TF."""
        left, right = cameras["image"], cameras["right"]
        if left.baseline_m != right.baseline_m or not all(frames.values()) or frames["image"] == frames["right"]:
            return
        if (placed := self._between(frames["image"], frames["right"])) is None:
            return
        known = self._pair
        if not (known and known[0] is left and known[1] is right and np.allclose(known[2], placed)):
            check_shift(placed[:3, 3], f"the translation from {frames['image']} to {frames['right']}")
            known = self._pair = left, right, placed, rectified_pair(left, right, placed[:3, :3], placed[:3, 3])
        cameras["image"], cameras["right"] = known[3]

    def _extrinsics(
        self,
        shot: Shot,
        source: Camera | None,
        frames: dict[str, str],
        rectified: dict[str, bool],
        named: bool,
        view: Array | None = None,
    ) -> Array | None:
        """From the view of the depth's camera, `source`, to the colour's, where they differ.

        `named` depth claims to be registered. `view` is that of a cloud, whose frame may not be its camera's.
        """
        target = self._calibrations["image"].stated if "image" in shot.cameras else None
        one_lens = bool(source and target and _one_lens(source, target))
        if shot.apart and not (named and one_lens):
            placed = self._between(frames["depth"], frames["image"]) if source and target else None
            placed = placed if placed is None or view is None else placed @ np.linalg.inv(view)
            if placed is not None and np.trace(placed[:3, :3]) > 1 + 2 * np.cos(LARGEST_TURN_RAD):
                return placed
            self.warnings.append(
                f"depth is in frame {frames['depth']} but colour in {frames['image']}, so not aligned: {_ALIGN}, "
                "or give both a camera_info and the transform between their optical frames on /tf_static"
            )
        elif source and target and not one_lens:
            self.warnings.append(f"depth and colour have different calibrations, so are not aligned: {_ALIGN}")
        elif source and target and rectified["depth"] != rectified["image"] and np.array_equal(source.r, target.r):
            turn = np.eye(4)
            turn[:3, :3] = source.r.T if rectified["depth"] else source.r
            return turn
        return None


def _one_lens(source: Camera, target: Camera) -> bool:
    """Whether the two have one camera matrix, before rectification or after it."""
    scale = np.array([[target.width / source.width], [target.height / source.height]])
    ours, theirs = ([each.k[:2], each.p[:2, :3]] for each in (source, target))
    shift = (scale - 1) / 2 * (0, 0, 1)
    return any(np.abs(scale * one + shift - other).max() < SAME_VIEW_PX for one in ours for other in theirs)


def _stated_camera(info: Any, role: str, pixels: Array) -> tuple[Camera | None, str]:
    """The camera that took `pixels`, and what is wrong with its CameraInfo."""
    try:
        stated = decode_camera(info)
    except InputError as error:
        return None, str(error)
    if stated is None:
        return None, ""
    stated, doubt = (stated, "") if info.roi.width or info.roi.height else refitted(stated)
    camera = fitted(stated, pixels)
    if camera is stated:
        return camera, doubt and f"in camera_info, {doubt}"
    return camera, (
        f"camera_info is for {stated.width}x{stated.height} but the {role} is {pixels.shape[1]}x{pixels.shape[0]}, "
        f"so it is {'scaled' if camera else 'ignored'}: calibrate at this resolution"
    )
