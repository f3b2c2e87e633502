"""A RealSense made in software by the makers' library. Importing this skips a test where that is missing."""

import threading
import time
from contextlib import contextmanager, suppress

import pytest
from realsense_scene import (
    APART_M,
    BGR,
    DEPTH_FOCAL_PX,
    DEPTH_TO_COLOUR,
    DOWN,
    FOCAL_PX,
    HEIGHT,
    IMU_TO_COLOUR,
    UNIT_M,
    WIDTH,
    depth_counts,
)

# pyrealsense2 has a Fast DDS of its own. If that is loaded before Kilted's, the process crashes as it exits.
with suppress(ImportError):
    import rclpy.node  # noqa: F401
rs = pytest.importorskip("pyrealsense2", exc_type=ImportError)


def _filled(kind, **fields):
    made = kind()
    for name, value in fields.items():
        setattr(made, name, value)
    return made


class SoftwareCamera:
    def __init__(self, serial="123", imu=True, colour=True):
        self.device, self.sensors, self.profiles, self.count = rs.software_device(), {}, {}, 0
        self.device.register_info(rs.camera_info.serial_number, serial)
        self._add_video("depth", rs.stream.depth, rs.format.z16, 2, DEPTH_FOCAL_PX)
        self.sensors["depth"].add_read_only_option(rs.option.depth_units, UNIT_M)
        if colour:
            self._add_video("colour", rs.stream.color, rs.format.rgb8, 3, FOCAL_PX)
            self._place("depth", DEPTH_TO_COLOUR, (-APART_M, 0, 0))
        if imu and colour:
            self.sensors["imu"] = self.device.add_sensor("Motion Module")
            stream = _filled(rs.motion_stream, type=rs.stream.accel, uid=9, fps=60, fmt=rs.format.motion_xyz32f)
            self.profiles["imu"] = self.sensors["imu"].add_motion_stream(stream)
            self._place("imu", IMU_TO_COLOUR, (0, 0, 0))

    def shoot(self, stamp):
        """One frame from each sensor. The colour's first pixel counts them."""
        common = {"timestamp": 1000 * stamp, "domain": rs.timestamp_domain.global_time, "frame_number": self.count}
        if "imu" in self.sensors:
            push = _filled(rs.vector, **dict(zip("xyz", -9.81 * IMU_TO_COLOUR.T @ DOWN, strict=True)))
            profile = self.profiles["imu"].as_motion_stream_profile()
            self.sensors["imu"].on_motion_frame(_filled(rs.software_motion_frame, data=push, profile=profile, **common))
        rgb = BGR[:, :, ::-1].copy()
        rgb[0, 0] = self.count % 256
        for name, pixels in (("depth", depth_counts()), ("colour", rgb)):
            if name in self.sensors:
                layout = {"stride": pixels.strides[0], "bpp": pixels.strides[1], "depth_units": UNIT_M}
                profile = self.profiles[name].as_video_stream_profile()
                frame = _filled(rs.software_video_frame, **layout, profile=profile, **common, pixels=pixels)
                self.sensors[name].on_video_frame(frame)
        self.count += 1

    def _add_video(self, name, kind, form, pixel_bytes, focal_px):
        size = {"width": WIDTH, "height": HEIGHT}
        lens = _filled(rs.intrinsics, **size, fx=focal_px, fy=focal_px, ppx=79.5, ppy=59.5)
        lens.model = rs.distortion.inverse_brown_conrady
        stream = _filled(rs.video_stream, **size, type=kind, uid=pixel_bytes, fps=30, bpp=pixel_bytes, fmt=form)
        stream.intrinsics = lens
        self.sensors[name] = self.device.add_sensor(name)
        self.profiles[name] = self.sensors[name].add_video_stream(stream)

    def _place(self, name, rotation, shift):
        placed = _filled(rs.extrinsics, rotation=rotation.T.ravel().tolist(), translation=list(shift))
        self.profiles[name].register_extrinsics_to(self.profiles["colour"], placed)


@contextmanager
def plugged_in(context, **kind):
    """A camera that films, and is in the list `context` meanwhile."""
    camera, unplugged = SoftwareCamera(**kind), threading.Event()
    context.append(camera.device)

    def run():
        while not unplugged.wait(1 / 30):
            camera.shoot(time.time())

    (thread := threading.Thread(target=run)).start()
    try:
        yield camera
    finally:
        unplugged.set()
        thread.join()
        context.remove(camera.device)


def record(path, stamps, **kind):
    """A recording as the RealSense Viewer makes it. The library's version settles whether it is a .bag or a .db3."""
    camera = SoftwareCamera(**kind)
    recorder = rs.recorder(str(path), camera.device)
    queue = rs.frame_queue(1)
    for name, sensor in camera.sensors.items():
        sensor.open(camera.profiles[name])
        sensor.start(queue)
    for stamp in stamps:
        camera.shoot(stamp)
        time.sleep(1 / 30)
    recorder.pause()
    for sensor in camera.sensors.values():
        sensor.stop()
        sensor.close()
    return path
