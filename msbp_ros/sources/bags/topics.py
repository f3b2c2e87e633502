"""Which of a bag's image topics to track, by the names that drivers give them."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from os.path import commonpath
from typing import Any

from msbp_ros.core.errors import InputError, unknown
from msbp_ros.intake.clouds import is_cloud, refusal_of
from msbp_ros.intake.compression import inflated, is_jpeg
from msbp_ros.intake.topics import beside, info_topic, is_rectified, is_registered, words_of

_INFRARED = {"ir", "infra1", "infra2", "infrared", "thermal", "lwir", "boson", "lepton", "amplitude", "intensity"}
_RIGHT = {"right", "infra2", "fisheye2", "cam1"}
_NOT_FROM_A_CAMERA = {"overlay", "confidence", "debug", "mask"}


def choose_topics(samples: Mapping[str, Any], named: Sequence[str] = ()) -> dict[str, str]:
    """The topic for each role ("image", and "depth" or "right"), given a message of each image or cloud topic."""
    if not samples:
        raise InputError("the bag has no images: record an Image, CompressedImage or organised PointCloud2 topic")
    if named:
        return _roles_of(samples, ["/" + topic.lstrip("/") for topic in named])
    pictures = {topic: message for topic, message in samples.items() if not is_cloud(message)}
    clouds = sorted(samples.keys() - pictures.keys())
    chosen = _among_pictures(pictures) if not clouds or pictures.keys() - spoilt_depths(pictures) else {}
    if chosen.keys() - {"image"}:
        return chosen
    if usable := [topic for topic in clouds if not refusal_of(samples[topic])]:
        return chosen | {"depth": max(usable, key=lambda topic: _cloud_merit(topic, chosen.get("image", ""), samples))}
    if not chosen:
        raise InputError(refused_clouds(samples)[0])
    return chosen


def refused_clouds(samples: Mapping[str, Any]) -> list[str]:
    """What is wrong with each cloud that gives no depth, the largest first."""
    clouds = sorted((t for t in samples if is_cloud(samples[t])), key=lambda topic: -len(samples[topic].data))
    return [f"on {topic}, {refusal}" for topic in clouds if (refusal := refusal_of(samples[topic]))]


def choose_info(topic: str, frames: Mapping[str, str], infos: Mapping[str, Any]) -> str | None:
    """The CameraInfo topic of an image topic. `frames` has the frame of each image topic, and `infos` a message each.

    Where there is none beside it, it is the nearest in name of those that are of its frame and beside no other.
    """
    if info_topic(topic) in infos:
        return info_topic(topic)
    spare = sorted(infos.keys() - set(map(info_topic, frames)))
    ours = [each for each in spare if frames[topic] and infos[each].header.frame_id.lstrip("/") == frames[topic]]
    return max(ours, key=lambda each: SequenceMatcher(None, each, topic).ratio(), default=None)


def _among_pictures(samples: Mapping[str, Any]) -> dict[str, str]:
    whole = samples.keys() - spoilt_depths(samples)
    if not whole:
        raise InputError(f"{min(samples)} is only a picture of the depth: record the raw or compressedDepth topic")
    usable = sorted(topic for topic in whole if not words_of(topic) & _NOT_FROM_A_CAMERA) or sorted(whole)
    depths = [topic for topic in usable if _is_depth(topic, samples[topic])]
    image = max((topic for topic in usable if topic not in depths), key=_image_merit, default=None)
    if image is None:
        return {"depth": max(depths, key=lambda topic: _depth_merit(topic, "", samples))}
    if depths:
        return {"image": image, "depth": max(depths, key=lambda topic: _depth_merit(topic, image, samples))}
    right = next((topic for topic in _right_of(image) if topic in samples and topic != image), None)
    return {"image": image, "right": right} if right else {"image": image}


def spoilt_depths(samples: Mapping[str, Any]) -> list[str]:
    """The topics that a transport made of depth without keeping it. Drivers offer every transport for every image."""

    def spoilt(topic: str, message: Any) -> bool:
        if getattr(message, "format", "zstd") == "zstd" or not (is_jpeg(message) or not len(message.data)):
            return False
        return _is_depth(topic, message) or "depth" in topic.lower().split("/")

    return sorted(topic for topic, message in samples.items() if spoilt(topic, message))


def _roles_of(samples: Mapping[str, Any], topics: list[str]) -> dict[str, str]:
    roles: dict[str, str] = {}
    for topic in topics:
        if topic not in samples:
            raise unknown("image topic", topic, samples)
        role = "depth" if _is_depth(topic, samples[topic]) else "right" if "image" in roles else "image"
        if role in roles or len(topics) > 2:
            raise InputError("these topics do not go together: name an image, and its depth or its right image")
        roles[role] = topic
    return {role: roles[role] for role in ("image", "depth", "right") if role in roles}


def _is_depth(topic: str, message: Any) -> bool:
    if hasattr(message, "min_disparity") or is_cloud(message):
        return True
    with suppress(InputError):
        message = inflated(message)
    kind = str(message.format if hasattr(message, "format") else message.encoding).lower()
    # Some drivers name only the codec, and a PNG's header has its bits and its channels.
    grey_16_png = kind == "png" and bytes(message.data[24:26]) == b"\x10\0"
    if kind.startswith("mono16") or grey_16_png:
        return "depth" in topic.lower() and not _is_infrared(topic)
    return kind.startswith(("16uc1", "32fc1", "64fc1")) and not _is_infrared(topic)


def _is_infrared(topic: str) -> bool:
    """The last word that says either decides: /depth_camera/ir is infrared, and /ir_camera/depth is not."""
    words = [word for word in re.split("[/_]", topic.lower().replace("_to_", "2")) if word in {*_INFRARED, "depth"}]
    return bool(words) and words[-1] != "depth"


def _image_merit(topic: str) -> tuple[bool, ...]:
    words = words_of(topic)
    # Colour that was moved into the depth's view is full of holes, and depth in false colours is no picture.
    own = "to_depth" not in topic and "depth" not in topic.lower().split("/")
    coloured = bool(words & {"color", "rgb"})
    return own, not words & _RIGHT, not words & _INFRARED, coloured, is_rectified(topic), "compressed" not in words


def _depth_merit(topic: str, image: str, samples: Mapping[str, Any]) -> tuple[int, ...]:
    """The depth of the same camera first, and of its forms the one that is in the colour's view."""
    words, shared = words_of(topic), commonpath([f"/{topic}", f"/{image}"])
    ours, theirs = (getattr(getattr(samples.get(name), "header", None), "frame_id", "") for name in (topic, image))
    in_view = bool(ours) and ours.lstrip("/") == theirs.lstrip("/")
    alike = is_rectified(topic) == is_rectified(image)
    named = is_registered(topic), bool(words & {"color", "rgb"})
    return len(shared), in_view, *named, "disparity" not in words, alike


def _cloud_merit(topic: str, image: str, samples: Mapping[str, Any]) -> tuple[int, ...]:
    coloured = any(field.name in ("rgb", "rgba") for field in samples[topic].fields)
    return *_depth_merit(topic, image, samples)[: 2 if image else 0], coloured


def _right_of(left: str) -> list[str]:
    pairs = (("left", "right"), ("infra1", "infra2"), ("fisheye1", "fisheye2"), ("cam0", "cam1"))
    return [*(left.replace(*pair) for pair in (*pairs, ("Infrared_1", "Infrared_2"))), beside(left, r"right/\g<0>")]
