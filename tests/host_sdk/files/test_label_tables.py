from datetime import datetime

import pytest

from host_sdk.errors import RecordingError
from host_sdk.files import read_label_table, read_labels, read_recording
from host_sdk.recording import Label
from tests.support.files import imu_table, write

START = datetime(2024, 3, 25, 23, 59)
EXPECTED = (Label("café walk", 50, 6500), Label("fall", 9000, 9000))


@pytest.mark.parametrize(
    "text",
    [
        "start,stop,label\n0.5,65,café walk\n90,,fall\n",
        "Visit 3\r\n\r\nActivity;Start (s);End (s)\r\ncafé walk;0,5;65\r\n;;\r\nfall;90;90\r\n",
        "onset_ms\tduration_ms\tdescription\n500\t64500\t cafe\u0301 walk \n90000\t\tfall\n",
        "start_sample,stop_sample,label\n50,6500,café walk\n9000,9000,fall\n",
        "from,to,label\n0:00.5,1:05,café walk\n1:30,,fall\n",
        "from,to,label\n0:00:00.5,0:01:05,café walk\n0:01:30,,fall\n",
        "from,to,label\n23:59:00.5,00:00:05,café walk\n00:00:30,,fall\n",
        "start,end,label\n25/03/2024 23:59:00.5,2024-03-26T00:00:05,café walk\n"
        "26 Mar 2024 0:00:30,,fall",
        "start,end,label\n45376.99931134,45377.00005787,café walk\n45377.00034722,,fall\n",
        "start,end,label\n1711411140.5,1711411205,café walk\n1711411230,,fall\n",
        "0.5\t65\tcafé walk\n90\t90\tfall\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_way_of_writing_the_same_labels(tmp_path, text, encoding):
    path = write(tmp_path, text, encoding=encoding)
    assert read_labels(path, 100, START, on_warning=print) == EXPECTED


def test_code_pages_are_told_or_asked_for(tmp_path):
    western = write(tmp_path, "start,label\n1,café\n", encoding="cp1252")
    with pytest.warns(UserWarning, match="line 2 .* Windows-1252"):
        assert read_labels(western, 1)[0].text == "café"
    cyrillic = write(tmp_path, "start,label\n1,ходьба\n", encoding="cp1251")
    with pytest.raises(RecordingError, match=r"line 2: .*--encoding"):
        read_labels(cyrillic, 1)
    assert read_labels(cyrillic, 1, encoding="cp1251")[0].text == "ходьба"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("5,2,walk", "ends before"),
        ("soon,2,walk", "not a time"),
        ("1e99,,walk", "not a time"),
        ("1,2,", "lacks its label"),
        ("1,2,walk, fast", "more cells"),
        ('1,2,"walk', "quotation marks"),
        ("01/02/2024 10:00,,walk", "--dates"),
        ("23:59,,walk", "time of day"),
    ],
)
def test_a_doubtful_row_is_named(tmp_path, row, message):
    with pytest.raises(RecordingError, match=f"line 3: .*{message}"):
        read_labels(write(tmp_path, f"start,stop,label\n0,1,sit\n{row}\n"), 100, START)


def test_a_table_of_files_keeps_its_text(tmp_path):
    text = 'Study list\nExported;today\n\nFile Name;Subject;Label;\na.txt;007;"x;y"\nb.txt;8\n'
    assert read_label_table(write(tmp_path, text)) == [
        {"file_name": "a.txt", "subject": "007", "label": "x;y"},
        {"file_name": "b.txt", "subject": "8", "label": ""},
    ]


def test_a_label_table_is_laid_over_a_recording(tmp_path):
    walk = write(tmp_path, imu_table())
    table = write(tmp_path, "start,stop,label\n1,9,walk\n", "labels.csv")
    assert read_recording(walk, label_table=table).labels == (Label("walk", 100, 300),)
    write(tmp_path, "start,stop,label\n100,250,walk\n", "labels.csv")
    with pytest.raises(RecordingError, match=r"lasts 3 s.*start \(samples\)"):
        read_recording(walk, label_table=table)
