"""A user's program for version 0.2.0 of the library. Never edit it: it passed on that release as it stands."""

import sys
from dataclasses import replace
from itertools import islice

import numpy as np

import msbp_ros
from msbp_ros import Person, Posture, State

JOINTS = """head neck torso l_shoulder l_elbow l_wrist l_hand r_shoulder r_elbow r_wrist r_hand
l_hip l_knee l_ankle r_hip r_knee r_ankle""".split()


def people():
    tracker = msbp_ros.create_tracker("body", config={"max_people": 6, "particles": 64, "seed": 1})
    with msbp_ros.open_source("demo", model="body") as source:
        for frame in islice(source, 15):
            result = tracker.update(replace(frame, gravity=(0, 0.995, 0.105)))
        truth = source.truth(14)
    heads = np.array([place for name, place in truth.items() if name.startswith("head")])
    assert len(result.people) >= 3 and {Posture.STANDING, "sitting"} <= {each.posture for each in result.people}
    for person in result.people:
        joints = {part.name: part for part in result.parts if part.id == person.id}
        assert isinstance(person, Person) and list(joints) == JOINTS and person.state in (State.TRACKED, "occluded")
        assert np.linalg.norm(heads - joints["head"].position, axis=1).min() < 0.25
        assert np.allclose(person.position, (joints["l_hip"].xyz + joints["r_hip"].xyz) / 2, atol=0.05)
        assert abs(np.linalg.norm(person.orientation) - 1) < 1e-3 and np.linalg.norm(person.velocity) < 2.5
        assert 1 < person.height_m < 2 and joints["l_knee"].covariance.shape == (3, 3)
    assert result.xyz_covariances.shape == (17 * len(result.people), 3, 3)


globals()[sys.argv[1]]()
