import shutil

import numpy as np
import pytest
from hypothesis import given, strategies as st

from host_sdk.errors import DataError
from host_sdk.files import write_recording
from host_sdk.recording import Label
from host_sdk.store import Store
from quantize.datasets import from_sessions, load_dataset
from quantize.datasets.sessions import disjoint_spans
from tests.support.files import write
from tests.support.training import insole_walk


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "visit 2").mkdir()
    for person, name in enumerate(("a.csv", "b.csv", "visit 2/c.csv")):
        write_recording(insole_walk(person, duration_s=4), tmp_path / name)
    return tmp_path


def loaded(folder, table, encoding="utf-8", **options):
    write(folder, table, "labels.csv", encoding)
    return load_dataset(folder, **options)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_as_a_clinic_would_type_it(folder, encoding):
    table = "File name;Patient;Diagnosis;Site\r\nA.CSV;Zoë;Ataxia;x\r\nb;P2;Healthy;y\r\n;;;\r\n"
    data = loaded(folder, table + "visit 2\\c.csv; zoë ;ataxia. ;x\r\n", encoding)
    assert data.classes == ("Healthy", "Ataxia")
    assert [(w.person, w.label, w.study) for w in data.walks] == [
        ("Zoë", "Ataxia", "x"),
        ("P2", "Healthy", "y"),
        ("Zoë", "Ataxia", "x"),
    ]
    assert np.array_equal(data.walks[2].recording.samples, insole_walk(2, duration_s=4).samples)


def test_rows_may_label_spans_and_a_repeated_row_counts_once(folder):
    rows = "a.csv,P1,slow,0,1.5\na.csv,P1,fast,2,\na.csv,P1,fast,2,\nb.csv,P2,,,\n"
    data = loaded(folder, "file,subject,label,Start time (s),End (seconds)\n" + rows)
    assert [(w.label, len(w.recording)) for w in data.walks] == [("slow", 150), ("fast", 200)]
    assert "Left out for want of a label: b.csv." in data.warnings


def test_classes_choose_and_order_the_labels(folder):
    table = "file,subject,label\na.csv,1,x\nb.csv,2,y\nvisit 2/c.csv,3,z\n"
    data = loaded(folder, table, classes=["Z", "x"])
    assert (data.classes, data.people) == (("z", "x"), ["1", "3"])
    with pytest.raises(DataError, match="No walk is labelled w"):
        loaded(folder, table, classes=["x", "w"])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("file,label\na.csv,x\n", "no subject column"),
        ("file,subject,label\n", "no rows"),
        ("file,subject,label\na.csv,P1,\n", "No row .* has a label"),
        ("file,subject,label\nd.csv,P1,x\n", "'d.csv', which is not a file"),
        ("file,subject,label\na.csv,,x\n", "no subject for a.csv"),
        ("file,subject,label\na.csv,P1,x\n./a.csv,P2,x\n", "both P1 and P2"),
        ("file,subject,label\na.csv,P1,x\na.csv,P1,y\n", "two labels"),
        ("file,subject,label\na.csv,P1,x\ncopy.csv,P2,x\n", "the same samples"),
        ("file,subject,label,start_s\na.csv,P1,x,9\n", "it lasts 4.0 s"),
        ("file,subject,label,start (ms)\na.csv,P1,x,2\n", "spans in seconds"),
        ("file,subject,label,start_s\na.csv,P1,x,soon\n", "Give seconds"),
    ],
)
def test_a_table_that_would_mislead_is_refused(folder, table, message):
    shutil.copy(folder / "a.csv", folder / "copy.csv")
    with pytest.raises(DataError, match=message):
        loaded(folder, table)


def test_a_store_gives_its_labels_as_last_edited(folder):
    store = Store(folder / "store")
    first = store.add_file(folder / "a.csv", "P1").id
    nameless = store.add_file(folder / "b.csv").id
    store.set_subject(nameless, None)
    store.set_labels(first, [Label("ill", 0, 400), Label("turn", 100, 150), Label("fell", 9, 9)])
    data = load_dataset(store.folder)
    assert [(w.person, w.label, len(w.recording)) for w in data.walks] == [
        ("P1", "ill", 100),
        ("P1", "turn", 50),
        ("P1", "ill", 250),
    ]
    assert data.warnings == (f"Left out for want of a subject: {nameless}.",)
    [whole] = from_sessions(store, [first], classes=["ill"]).walks
    assert np.array_equal(whole.recording.samples, insole_walk(0, duration_s=4).samples)
    with pytest.raises(DataError, match="a subject and a label"):
        from_sessions(store, [nameless])


@given(st.lists(st.builds(Label, st.sampled_from("abc"), st.integers(0, 20), st.integers(0, 20))))
def test_each_labelled_sample_goes_to_exactly_one_of_its_labels(labels):
    pieces = disjoint_spans(labels)
    for sample in range(20):
        given_to = [piece.text for piece in pieces if piece.start <= sample < piece.stop]
        claimed_by = {label.text for label in labels if label.start <= sample < label.stop}
        assert len(given_to) == bool(claimed_by)
        assert set(given_to) <= claimed_by
