import pytest

from firmware_tools.force_curve import read_force_curve
from host_sdk.errors import UsageError


def curve(tmp_path, text, encoding="utf-8"):
    (tmp_path / "curve").write_bytes(text.encode(encoding))
    return read_force_curve(tmp_path / "curve")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("code,newtons\n64,0\n1088,5.5\n2112,115.5\n", "utf-8-sig"),
        ("2112 115.5 again\n64  0\n1088 5.5", "ascii"),
        (
            "Sensor A, May\r\n\r\nForce (N);code\r\n0;64\r\n5,5;1088\r\n115,5;2112\r\n;\r\n",
            "utf-16",
        ),
    ],
)
def test_a_table_becomes_knots_however_it_was_saved(text, encoding, tmp_path):
    knots = curve(tmp_path, text, encoding)
    assert len(knots) == 129
    assert [knots[at] for at in (0, 2, 18, 34, 50, 66, 98)] == [0, 0, 25, 50, 550, 1050, 2050]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "fewer than two"),
        ("0,0\n5000,9", "5000"),
        ("0,0\n9,nan", "nan"),
        ("0;0\n9;1,500", "1,500"),
        ("code,kg\n0,0\n9,1", "other units"),
        ("0,9\n100,3", "must rise"),
        ("0,0\n" * 300_000, "too large"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_table_is_refused(text, words, tmp_path):
    with pytest.raises(UsageError, match=words):
        curve(tmp_path, text)
