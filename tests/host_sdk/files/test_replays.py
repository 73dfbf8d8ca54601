"""A real file of every format, under a meaningless name, through a virtual unit into a store."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from firmware_tools import VirtualUnit
from host_sdk import Store, blocking
from host_sdk.files import read_recording, write_recording
from tests.support.needs import need_data

FILES = {
    "gaitpdb": "gaitpdb/GaCo01_01.txt",
    "wfdb": "gaitndd/als5.hea",
    "fscan": "vendor/pressure/fscan_testL.asf",
    "pedar": "vendor/pressure/pedar_example.asc",
    "moticon": "vendor/moticon/230927_102114.txt",
    "xsens-mt": "voisard/3-3_lb.txt",
    "xsens-dot": "vendor/xsens-dot/Pelvis_20210820_202113_836.csv",
    "mbientlab": "vendor/mbientlab/C06tmwL_0_20211117-133922381_ACC.csv",
    "kinect": "gist/human10_antalgic10/human10_antalgic10_SkeletonData5.csv",
    "truong": "truong/105-1.csv",
    "mobilised": "mobilised/data/lab/HA/001/data.mat",
    "table": "mobilised/data_csv/HA/001/TimeMeasure1_Test5_Trial1.csv",
    "edf": "vendor/moticon/230927_102137.txt",  # exported first
}
OPTIONS = {"mobilised": {"part": "Test5/Trial1"}, "table": {"rate_hz": 100}}


@pytest.mark.parametrize("format", FILES)
def test_a_replayed_file_comes_back_to_half_a_count(tmp_path, format):
    folder, name = FILES[format].split("/", 1)
    source, renamed = need_data(folder) / name, tmp_path / "0001"
    if format == "edf":
        write_recording(read_recording(source), renamed, "edf")
    else:
        shutil.copyfile(source, renamed)
    if format == "wfdb":
        for suffix in (".let", ".rit"):
            shutil.copy(source.with_suffix(suffix), tmp_path)
    played = read_recording(renamed, **OPTIONS.get(format, {}))
    assert played.format == format
    played = replace(played, samples=played.samples[:500])
    store = Store(tmp_path / "store")
    with (
        VirtualUnit("python", tmp_path / "unit", replay=played, speed=0) as virtual,
        blocking.connect(virtual.port) as unit,
    ):
        unit.start_recording()
        unit.wait_for_samples(len(played))
        unit.stop_recording()
        unit.sync(store)
    [session] = store.sessions()
    synced = read_recording(session.path)
    assert (synced.rate_hz, synced.channels) == (played.rate_hz, played.channels)
    steps = np.array([float(channel.step) for channel in played.channels])
    assert_allclose(synced.samples / steps, played.samples / steps, rtol=0, atol=0.5 + 1e-6)
