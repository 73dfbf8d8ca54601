import json
import shutil

import numpy as np
import pytest

from host_sdk.errors import DataError
from quantize.datasets import gaitndd, gaitpdb, gist, load_dataset, truong
from tests.support import files
from tests.support.needs import need_data

DEMOGRAPHICS = (
    "ID\tStudy\tGroup\tSubjnum\tGender\tAge\tHeight\tWeight\tHoehnYahr\tUPDRS\t\t\r\n"
    "GaPt91\tGa\t1\t91\t2\t71\t1.61\tNaN\t2.5\t20\t\t\t\t\t\r\n"
    "Juc092\tJu\t2\t92\t1\t60\t181\t80\tNaN\r\n"
    "SiPt93\tSi\t1\t93\t1\t55\t1.70\t70\t2.0\t9\r\n"
    "\t\t\t\t\r\n"
)


@pytest.fixture
def unpacked(tmp_path):
    folder = tmp_path / "gait-in-parkinsons-disease-1.0.0"
    folder.mkdir()
    for name in ("GaPt91_01", "GaPt91_10", "JuCo92_01", "GaPt94_01"):
        files.write(folder, files.gaitpdb(files.forces()), f"{name}.txt")
    files.write(folder, DEMOGRAPHICS, "demographics.txt")
    return tmp_path


def test_gaitpdb_is_read_from_an_unpacked_archive_with_its_ragged_demographics(unpacked):
    data = load_dataset(unpacked)
    assert [(w.person, w.label, w.study, w.details["walk"]) for w in data.walks] == [
        ("GaPt91", "parkinson", "Ga", 1),
        ("GaPt91", "parkinson", "Ga", 10),
        ("GaPt94", "parkinson", "Ga", 1),
        ("JuCo92", "control", "Ju", 1),
    ]
    patient, control = data.walks[0].details, data.walks[3].details
    assert (patient["height_m"], patient["weight_kg"], patient["sex"]) == (1.61, None, "female")
    assert (control["height_m"], control["weight_kg"], control["stage"]) == (1.81, 80, None)


def test_stages_leave_out_a_patient_whose_stage_is_unknown(unpacked):
    data = load_dataset(unpacked, expected="gaitpdb-stages")
    assert {w.person: w.label for w in data.walks} == {"GaPt91": "stage_2.5", "JuCo92": "control"}
    next(unpacked.rglob("demographics.txt")).unlink()
    with pytest.raises(DataError, match="txt is missing"):
        gaitpdb.load_stages(unpacked)


def test_a_missing_set_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("GAITBELT_DATA", str(tmp_path))
    with pytest.raises(DataError, match="gaitbelt data get gaitndd"):
        load_dataset("gaitndd")
    with pytest.raises(DataError, match="neither a folder nor one of gaitpdb"):
        load_dataset(str(tmp_path / "gaitpbd"))
    with pytest.raises(DataError, match="--labels"):
        load_dataset(tmp_path)


def test_the_description_of_gaitndd_survives_a_broken_row(tmp_path):
    text = "\tGROUP\tAGE\r\nhunt90\thunt\t30\t1.5\t40\tf\tMISSING\n\t7\r\n"
    text += "als91\tsubjects\t61\t1.8\tMISSING\tm\t0.8\t30\r\n"
    people = gaitndd.read_description(files.write(tmp_path, text))
    assert (people["hunt90"]["speed_m_s"], people["hunt90"]["severity"]) == (None, 7)
    assert (people["als91"]["weight_kg"], people["als91"]["age"]) == (None, 61)


def test_every_camera_of_a_gist_trial_is_a_walk_of_one_person(tmp_path):
    trial = tmp_path / "Pathological_Gaits" / "human3_lurch12"
    trial.mkdir(parents=True)
    joints = np.random.default_rng(0).normal(0.5, 0.01, (30, 25, 3))
    for camera in (1, 6):
        text = files.kinect(np.arange(30) / 30, joints)
        files.write(trial, text, f"human3_lurch12_SkeletonData{camera}.csv")
    walks = gist.load(tmp_path).walks
    assert [(w.person, w.label, w.details["camera"]) for w in walks] == [
        ("human3", "lurching", 1),
        ("human3", "lurching", 6),
    ]


def test_the_real_demographics_cover_every_recorded_person():
    folder = need_data("gaitpdb")
    people = gaitpdb.read_demographics(folder / "demographics.txt")
    assert len(people) == 166
    assert {path.name[:6] for path in folder.glob("*_*.txt")} <= set(people)
    assert all(1.4 < p["height_m"] < 2 for p in people.values() if p["height_m"])


def test_the_real_gaitndd():
    data = gaitndd.load(need_data("gaitndd"))
    assert data.people_by_class() == {"control": 16, "parkinson": 15, "huntington": 20, "als": 13}
    assert all(walk.details["age"] for walk in data.walks)
    assert gaitndd.stride_table("als1").shape[1] == 13


def test_truong_takes_further_trials_and_the_third_group(tmp_path):
    source = need_data("truong") / "102-1.csv"
    for name, group in (("7-1", "Healthy"), ("7-2", "Healthy"), ("8-1", "Neurological")):
        shutil.copy(source, tmp_path / f"{name}.csv")
        notes = json.loads(source.with_suffix(".json").read_bytes())
        files.write(
            tmp_path, json.dumps(notes | {"PathologyGroup": group, "Age": "NC"}), f"{name}.json"
        )
    data = truong.load(tmp_path)
    assert data.people_by_class() == {"healthy": 1, "neurological": 1}
    assert [walk.details["age"] for walk in data.walks] == [None] * 3
