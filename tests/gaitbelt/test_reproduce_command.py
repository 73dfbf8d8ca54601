import json
import shutil

import pytest

from gaitbelt.cli import main
from quantize.papers import PAPERS
from tests.support.needs import need_data, need_module

# Reading whole sets would take most of the time.
FEW_FILES = {
    "gaitpdb": ["demographics.txt", "JuCo0[123]_01.txt", "JuPt0[2358]_01.txt", "JuPt1[03]_01.txt"],
    "gaitndd": ["subject-description.txt", "*[a-z][23].*"],
    "gist": ["human[12]_*[a-z][1-3]/*"],
    "truong": ["10[25]-1.*", "11[89]-1.*"],
    "stroke": ["*pp02/**/*.txt"],
    "vendor": ["pressure/*.asf"],
}


@pytest.fixture
def reproduce(tmp_path, monkeypatch, capsys):
    need_module("keras")

    def run(name, sets, *options):
        for data in sets:
            folder = need_data(data)
            for path in (path for pattern in FEW_FILES[data] for path in folder.glob(pattern)):
                copy = tmp_path / data / path.relative_to(folder)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(path, copy)
        monkeypatch.setenv("GAITBELT_DATA", str(tmp_path))
        assert main(["reproduce", name, "--tiny", *options]) == 0
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    ("name", "sets", "label", "published", "remarks"),
    [
        ("turner", ["vendor"], "BiLSTM, 5 frames", 0.769, ["int8 model: 5 windows", "Zeroing"]),
        ("zhao", ["gaitndd"], "All against controls", 0.9642, ["by 8 people"]),
        ("sanchez", ["truong", "stroke"], "accuracy", 0.97, ["mean age", "median 0.95 s apart"]),
        ("pachon", ["gist"], "DCB, distance to the hip", 0.981, ["Six gaits, gist"]),
    ],
)
def test_four_figures_stand_side_by_side(reproduce, name, sets, label, published, remarks):
    result = json.loads(reproduce(name, sets, "--json"))
    row = next(row for row in result["tables"][0]["rows"] if row["label"] == label)
    assert row["paper"] == published
    assert all(0 <= row[key] <= 1 for key in ("paper_split", "by_person", "by_person_int8"))
    said = " ".join(result["data"] + result["notes"])
    assert all(remark in said for remark in remarks), said
    assert any(f"{name}-small" in text or "batches of" in text for text in result["departures"])


def test_the_tables_print_with_the_gap_and_the_departures(reproduce):
    lines = reproduce("ahamed", ["gaitpdb"]).splitlines()
    [(paper, own, unseen, _, gap)] = [
        map(float, line.split()[1:]) for line in lines if line.strip().startswith("accuracy")
    ]
    assert paper == 97 and gap == pytest.approx(own - unseen, abs=0.11)
    assert sum("stage_2.5" in line for line in lines) == 3
    assert "Departures from the paper" in lines and "mean nothing" in lines[-1]


def test_without_a_name_the_papers_are_listed(capsys):
    assert main(["reproduce", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == PAPERS


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["einstein"], "one of turner, zhao"),
        (["zhao", "--seed", "-1"], "from 0 to"),
        (["ahamed"], "holds no gaitpdb recordings"),
    ],
)
def test_what_is_wrong_is_said(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("GAITBELT_DATA", str(tmp_path))
    assert main(["reproduce", *arguments]) == 1
    assert message in capsys.readouterr().err
