"""Poses of the demo's figure that several tests film."""

import cv2
import numpy as np

from msbp_ros.demo.upper_body_person import FLOOR_Y_M, Person


def lying(height_m=0.0):
    """On their back across the view, 2.3 m away and this far above the floor."""
    on_back = cv2.Rodrigues(np.radians([0, 80.0, 0]))[0] @ cv2.Rodrigues(np.radians([-90.0, 0, 0]))[0]
    standing = Person.posed(0, 0).moved(np.eye(3), (0, 0.9 - FLOOR_Y_M, 0))
    return standing.moved(on_back, (0, FLOOR_Y_M - 0.11 - height_m, 2.3))
