"""The legs: feet that stay planted while they bear weight, and knees between them and the hips."""

from dataclasses import dataclass

import numpy as np

from quantize.simulator.body import ANKLE_HEIGHT, HIP_OFFSET, Body, Pose
from quantize.simulator.curves import FORWARD, LEFT, UP, attitude, cyclic, ease, rotation
from quantize.simulator.footfalls import LEFTWARD, TOE_OFF_PHASE
from quantize.simulator.people import Floats

# Where the foot rocks, ahead of the ankle, in foot lengths.
_HEEL, _BALL = -0.2, 0.65


@dataclass(frozen=True)
class Leg:
    """Each segment's place is the joint at its top: hip, knee, ankle."""

    thigh: Pose
    shank: Pose
    foot: Pose


def leg_of(body: Body, side: int) -> Leg:
    manner, leftward = body.manner, LEFTWARD[side]
    foot = _foot(body, side)
    hip = (
        body.pelvis.place
        + body.pelvis.axes[:, :, LEFT] * leftward * HIP_OFFSET * body.person.height_m
    )
    span = hip - foot.place
    length = np.linalg.norm(span, axis=1, keepdims=True)
    up = span / length
    facing = body.pelvis.axes[:, :, LEFT] + foot.axes[:, :, LEFT]
    forward = np.cross(facing, up)
    forward /= np.linalg.norm(forward, axis=1, keepdims=True)
    line = np.stack([forward, np.cross(up, forward), up], axis=2)
    line = line @ rotation(UP, leftward * manner.thigh_out[side])

    # The knee follows a curve of its own and the bones give a little to fit. Solving for the
    # angle instead makes a nearly straight knee snap at the least change in hip height.
    bend = _knee_bend(body, side)
    thigh = line @ rotation(LEFT, -bend / 2)
    knee = hip - thigh[:, :, UP] * length / (2 * np.cos(np.radians(bend / 2)))[:, None]
    # A bending knee also opens sideways and twists inward a little.
    coupled = rotation(FORWARD, -0.06 * leftward * bend) @ rotation(UP, -0.12 * leftward * bend)
    return Leg(Pose(hip, thigh), Pose(knee, line @ rotation(LEFT, bend / 2) @ coupled), foot)


def joint_angles(body: Body, side: int, leg: Leg) -> Floats:
    """(times, 9): flexion, abduction and outward rotation of the hip, the knee and the ankle."""
    angles = []
    chain = (body.pelvis, leg.thigh, leg.shank, leg.foot)
    for upper, lower, flexing in zip(chain, chain[1:], (-1, 1, -1), strict=False):
        turn = upper.axes.transpose(0, 2, 1) @ lower.axes
        angles += [
            flexing * np.arctan2(turn[:, 0, 2], turn[:, 2, 2]),
            LEFTWARD[side] * -np.arcsin(turn[:, 1, 2]),
            LEFTWARD[side] * np.arctan2(turn[:, 1, 0], turn[:, 1, 1]),
        ]
    return np.degrees(np.column_stack(angles))


def _knee_bend(body: Body, side: int) -> Floats:
    loading, swing = body.manner.knee_loading[side], body.manner.knee_swing[side]
    knots = {
        0.0: 1,
        0.14: loading,
        0.4: 1,
        0.52: 0.2 * swing,
        0.62: 0.66 * swing,
        0.72: swing,
        0.86: 0.5 * swing,
        0.97: 0,
    }
    walking = cyclic(knots, body.phases[side]) * body.moving * (1 + 0.03 * body.whim(side))
    return (body.manner.crouch[side] + walking) * (1 - body.seated) + 90 * body.seated


def _foot(body: Body, side: int) -> Pose:
    manner, falls, leftward = body.manner, body.falls, LEFTWARD[side]
    step, phase = body.steps[side], body.phases[side]
    following = np.minimum(step + 2, len(falls.place) - 1)
    travel = ease((phase - TOE_OFF_PHASE + 0.03) / (1.03 - TOE_OFF_PHASE))
    ground = falls.place[step] + travel[:, None] * (falls.place[following] - falls.place[step])
    heading = np.degrees(
        falls.heading[step] + travel * (falls.heading[following] - falls.heading[step])
    )

    landing, leaving = manner.landing_pitch[side], manner.leaving_pitch[side]
    rolling = {0.0: -landing, 0.1: 0, 0.3: 0, 0.45: 0.1 * leaving, 0.54: 0.36 * leaving}
    swinging = {
        0.62: 1.02 * leaving,
        0.66: 1.17 * leaving,
        0.83: 0.33 * leaving,
        0.98: -landing - 1,
    }
    knots = rolling | swinging
    pitch = cyclic(knots, phase) * body.moving * (1 + 0.04 * body.whim(2 + side))
    swing = body.swing(side)
    yaw = heading + leftward * (manner.toe_out[side] + 5 * swing)
    roll = -leftward * (manner.inversion[side] + 5 * swing)
    axes = attitude(yaw, pitch, roll)

    # The foot rocks on whichever end lands, then on the ball.
    landed = _HEEL if landing > 0 else _BALL
    rocker = body.person.foot_m * cyclic({0.0: landed, 0.1: landed, 0.3: _BALL, 0.66: _BALL}, phase)
    level = rotation(UP, yaw)
    lift = manner.lift_m[side] * swing + manner.sole_m[side]
    ankle = (
        np.column_stack([ground, lift])
        + level[:, :, LEFT] * (leftward * manner.circumduction_m[side] * swing)[:, None]
        + (level[:, :, FORWARD] - axes[:, :, FORWARD]) * rocker[:, None]
        + axes[:, :, UP] * ANKLE_HEIGHT * body.person.height_m
    )
    return Pose(ankle, axes)
