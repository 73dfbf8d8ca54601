"""The 25 joints that a Kinect v2 reports, from the right of the path."""

from collections.abc import Sequence

import numpy as np

from edge.channels import SIDES
from quantize.simulator.body import Body
from quantize.simulator.curves import FORWARD, LEFT, UP, attitude, rotation
from quantize.simulator.footfalls import LEFTWARD
from quantize.simulator.legs import Leg
from quantize.simulator.people import Floats, random_stream

JOINTS = (
    *("spine_base", "spine_mid", "neck", "head"),
    *(f"{joint}_{side}" for side in SIDES for joint in ("shoulder", "elbow", "wrist", "hand")),
    *(f"{joint}_{side}" for side in SIDES for joint in ("hip", "knee", "ankle", "foot")),
    "spine_shoulder",
    *(f"{joint}_{side}" for side in SIDES for joint in ("hand_tip", "thumb")),
)
# Rows: the skeleton's x (right), y (forward) and z (up) in the world.
_ROOM_AXES = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]], float)
_EXTREMITIES = ("wrist", "hand", "thumb", "ankle", "foot")


def read_skeleton(body: Body, legs: Sequence[Leg], seed: int, noise: np.random.Generator) -> Floats:
    """(times, 75) metres from the floor at the middle of the walk: right, forward and up."""
    joints = _upper_body(body)
    for side, leg in zip(SIDES, legs, strict=True):
        joints[f"hip_{side}"] = leg.thigh.place
        joints[f"knee_{side}"] = leg.shank.place
        joints[f"ankle_{side}"] = leg.foot.place
        joints[f"foot_{side}"] = leg.foot.place + leg.foot.axes @ np.multiply(
            [0.5, 0, -0.17], body.person.foot_m
        )
    world = np.stack([joints[name] for name in JOINTS], axis=1)

    room = random_stream("camera", body.person.seed, seed)
    origin, askew = room.normal(0, [0.05, 0.15, 0.02]), room.normal(0, [3, 0.4, 0.8])
    seen = (world - origin) @ (attitude(*askew) @ _ROOM_AXES.T)

    # The tracker guesses at hands and feet, and at the side that the body hides from it.
    error_m = np.array(
        [
            0.006 * (2 if name.startswith(_EXTREMITIES) else 1) * (2 if "left" in name else 1)
            for name in JOINTS
        ]
    )[:, None]
    misplaced = random_stream("tracking", body.person.seed).normal(0, 0.008, (len(JOINTS), 3))
    wander = body.smooth(noise.normal(size=seen.shape), 0.05) * (0.177 / body.interval_s) ** 0.5
    jitter = 0.4 * noise.standard_t(4, seen.shape)
    return (seen + misplaced + error_m * (wander + jitter)).reshape(len(seen), -1)


def _upper_body(body: Body) -> dict[str, Floats]:
    manner = body.manner
    build = random_stream("build", body.person.seed).normal(1, 0.04, 3) * body.person.height_m
    back, breadth, arm = build
    stride = [body.moving * np.cos(2 * np.pi * (phase - 0.02)) for phase in body.phases]
    trunk = attitude(body.heading + 1.5 * (stride[0] - stride[1]), body.stoop, body.lean)
    head = trunk @ rotation(LEFT, 6 + 0.8 * manner.stoop + 1.5 * body.whim(3))

    joints = {"spine_base": body.pelvis.place + 0.02 * back * body.pelvis.axes[:, :, UP]}
    for name, height in (("spine_mid", 0.165), ("spine_shoulder", 0.285), ("neck", 0.325)):
        joints[name] = joints["spine_base"] + height * back * trunk[:, :, UP]
    joints["head"] = joints["neck"] + 0.08 * back * head[:, :, UP]
    for side, name in enumerate(SIDES):
        leftward = LEFTWARD[side]
        # An arm goes back as the leg on its side goes forward.
        backward = manner.arm_swing[side] * stride[side] * (1 + 0.12 * body.whim(side))
        upper = attitude(body.heading, 3 + backward, 7 * leftward + body.lean)
        bend = manner.elbow[side] - 0.5 * backward
        lower = upper @ rotation(UP, -0.4 * leftward * bend) @ rotation(LEFT, -bend)
        shoulder = joints["spine_shoulder"] + trunk @ [0, 0.105 * leftward * breadth, -0.02 * back]
        elbow = shoulder - 0.165 * arm * upper[:, :, UP]
        joints[f"shoulder_{name}"], joints[f"elbow_{name}"] = shoulder, elbow
        for joint, reach in (("wrist", 0.14), ("hand", 0.18), ("hand_tip", 0.225)):
            joints[f"{joint}_{name}"] = elbow - reach * arm * lower[:, :, UP]
        joints[f"thumb_{name}"] = joints[f"hand_{name}"] + 0.025 * arm * lower[:, :, FORWARD]
    return joints
