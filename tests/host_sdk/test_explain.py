from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from host_sdk.errors import RecordingError, UsageError
from host_sdk.explain import explain
from host_sdk.explain_drawing import draw_explanation
from host_sdk.model import Column
from tests.support.explained import ROWS, steady, watching

SVG = "{http://www.w3.org/2000/svg}"
INSOLES = [f"{side}_force_{k}" for side in ("left", "right") for k in range(1, 9)]


@pytest.fixture(scope="module")
def heel():
    return watching(INSOLES, INSOLES.index("right_force_1"))


@pytest.mark.parametrize("seed", range(3))
def test_just_enough_of_the_deciding_sensor_remains(heel, seed):
    found = explain(heel, steady(heel), seed=seed)
    [signal] = found.remaining()
    # 99.9% is log odds of 6.9, so ten values of 1.0 must stay.
    assert (found.label, signal.name, found.values_after) == ("pressed", "right_force_1", 10)
    assert found.values_before == 16 * ROWS and found.minimal
    assert found.confidence_after >= 0.999 > found.confidence_of_nothing


def test_a_seed_repeats_and_another_finds_another_set(heel):
    first, again, other = (explain(heel, steady(heel), seed=s).to_dict() for s in (1, 1, 2))
    assert first == again != other


def test_a_lower_hold_leaves_less(heel):
    assert explain(heel, steady(heel), hold=0.7).values_after == 4


@pytest.mark.parametrize("tries", [1, 2, 7, 40])
def test_it_stops_at_the_limit_with_the_confidence_held(heel, tries):
    found = explain(heel, steady(heel), tries=tries)
    assert found.tries <= tries and not found.minimal and found.confidence_after >= 0.999


def test_the_window_is_the_surest_or_the_one_asked_for(heel):
    recording = steady(heel, [0.33, 1.0, 0.44, 0.0])
    pieces = (replace(recording, samples=part) for part in np.array_split(recording.samples, 3))
    assert explain(heel, pieces).end_s == pytest.approx(0.4)
    assert explain(heel, recording, at_s=0.57).end_s == pytest.approx(0.6)
    assert explain(heel, recording, label="idle").end_s == pytest.approx(0.8)


def test_it_says_when_the_model_needs_no_input(heel):
    found = explain(heel, steady(heel, [0.11]))
    assert found.values_after == 0 and "even with every input at zero" in found.summary()
    assert ElementTree.fromstring(draw_explanation(found)).tag == f"{SVG}svg"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"label": "limp"}, "one of idle, pressed"),
        ({"label": "idle"}, "classed as pressed"),
        ({"hold": 1.0}, "lower one"),
        ({"hold": float("nan")}, "can't be held"),
        ({"at_s": -1}, "No window ends"),
        ({"tries": 0}, "at least one try"),
    ],
)
def test_bad_options_are_named(heel, options, message):
    with pytest.raises(UsageError, match=message):
        explain(heel, steady(heel), **options)


def test_too_short_a_recording_is_refused(heel):
    recording = steady(heel)
    with pytest.raises(RecordingError, match="longer walk"):
        explain(heel, replace(recording, samples=recording.samples[:5]))


def marks_that_remain(model):
    """Name, and place relative to the picture's middle and top, of each coloured spot."""
    root = ElementTree.fromstring(draw_explanation(explain(model, steady(model))))
    panel = root.findall(f"{SVG}g")[1]
    marks = []
    for group in (panel, *panel.findall(f"{SVG}g")):
        sign = -1 if "scale(-1" in group.get("transform") else 1
        marks += [
            (spot.findtext(f"{SVG}title"), sign * float(spot.get("cx")), float(spot.get("cy")))
            for spot in group.findall(f"{SVG}circle")
            if float(spot.get("fill-opacity", 0))
        ]
    return marks


@pytest.mark.parametrize(
    ("columns", "unit", "name", "x", "y"),
    [
        (["right_force_1", "left_force_8"], "N", "right_force_1", (30, 70), (240, 300)),
        (["left_force_8", "right_force_1"], "N", "left_force_8", (-70, -30), (0, 60)),
        # A left big toe is at the high columns, and next to the other foot.
        (["left_pressure_r03_c17"], "kPa", "left_pressure_r03_c17", (-30, 0), (0, 40)),
        (["right_shank_gyr_y", "waist_gyr_x"], "deg/s", "right_shank", (10, 50), (220, 270)),
        (["left_knee_angle_x"], "deg", "left_knee", (-50, -10), (200, 230)),
        (
            [Column.distance(("joint_hand_tip_left_y", -0.5), ("joint_hand_tip_left_z", 1.0))],
            "m",
            "joint_hand_tip_left",
            (-90, -50),
            (160, 200),
        ),
    ],
)
def test_what_remains_is_drawn_where_it_is_on_the_body(columns, unit, name, x, y):
    [(drawn, at_x, at_y)] = marks_that_remain(watching(columns, 0, unit))
    assert drawn == name and x[0] < at_x < x[1] and y[0] < at_y < y[1]


def test_a_foots_total_is_named_as_such():
    model = watching([Column.of(*INSOLES[:8], scale=8), "left_force_1"], 0)
    assert [signal.name for signal in explain(model, steady(model)).remaining()] == ["left_force"]


def test_a_sum_of_sensors_is_drawn_on_each_of_them():
    model = watching([Column.of("left_force_6", "left_force_7", scale=2), "right_force_1"], 0)
    assert explain(model, steady(model)).remaining()[0].name == "left_force_6+7"
    assert [name for name, _, _ in marks_that_remain(model)] == ["left_force_6", "left_force_7"]


def test_unknown_channels_are_drawn_and_their_names_stay_text():
    model = watching(["<b>&belt"], 0, classes=("a", "</text><script>\x1b"))
    root = ElementTree.fromstring(draw_explanation(explain(model, steady(model))))
    texts = [text.text for text in root.iter(f"{SVG}text")]
    assert "<b>&belt" in texts and "</text><script>?" in texts[0]
