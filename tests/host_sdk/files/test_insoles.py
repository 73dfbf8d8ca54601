"""Other insoles on the unit's eight regions: 1 heel, even outer, odd inner, 8 toes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from host_sdk.errors import RecordingError
from host_sdk.files import fit_channels, read_recording
from host_sdk.recording import Channel, Recording
from tests.support import files
from tests.support.files import write


def regions(recording, side):
    fitted = fit_channels(recording, [f"{side}_force_{k}" for k in range(1, 9)])
    assert "trained on other hardware" in fitted.warnings[-1]
    return fitted.samples


@pytest.mark.parametrize(
    ("side", "expected"), [("left", [1, 2, 5, 6, 8]), ("right", [1, 3, 4, 7, 8])]
)
def test_a_trimmed_grid(tmp_path, side, expected):
    frames = np.zeros((5, 15, 6), int)
    frames[:, :5] = frames[:, :, 4:] = -1
    for frame, (row, column) in zip(
        frames, [(14, 1), (11, 0), (9, 3), (7, 1), (5, 2)], strict=True
    ):
        frame[row, column] = 400
    recording = read_recording(write(tmp_path, files.fscan(frames, side[0].upper())))
    assert_allclose(regions(recording, side), 10 * np.eye(8)[np.array(expected) - 1])


def test_pedar_uses_its_sizes_cell_area(tmp_path):
    cells = np.array([2, 20, 26, 41, 47, 62, 68, 96])
    recording = read_recording(write(tmp_path, files.pedar(100 * np.eye(198)[98 + cells])))
    assert_allclose(regions(recording, "right"), 15.7 * np.eye(8)[[0, 2, 1, 4, 3, 6, 5, 7]])


def test_moticon_shares_out_its_own_total(tmp_path):
    pressures = np.zeros((5, 2, 16))
    pressures[range(4), 0, [0, 8, 12, 13]] = 8
    pressures[4, 0] = np.nan
    forces = regions(read_recording(write(tmp_path, files.moticon(pressures))), "left")
    assert_allclose(forces[:4], 100 * np.eye(8)[[0, 6, 5, 7]])
    assert np.isnan(forces[4]).all()


def recording_of(quantity, unit, count):
    channels = tuple(Channel(f"left_{quantity}_{k + 1}", unit) for k in range(count))
    return Recording(100, channels, np.ones((3, count)))


def test_a_total_is_the_sum_of_our_own_sensors_and_needs_no_warning():
    fitted = fit_channels(recording_of("force", "N", 8), ["left_force", "left_force_2"])
    assert (fitted.samples[0].tolist(), fitted.warnings) == ([8, 1], ())


@pytest.mark.parametrize(
    ("recording", "message"),
    [
        (recording_of("pressure", "kPa", 16), "16 cells are not known"),
        (recording_of("pressure", "kPa", 5), "5 cells are not known"),
        (recording_of("force", "N", 12), "more than 8 force sensors"),
        (recording_of("force", "N", 4), "has no left_force_5"),
    ],
)
def test_what_cannot_be_mapped_soundly_is_refused(recording, message):
    with pytest.raises(RecordingError, match=message):
        fit_channels(recording, [f"left_force_{k}" for k in range(1, 9)])
