import re
from dataclasses import replace
from datetime import UTC, datetime
from html.parser import HTMLParser

import pytest

from gaitbelt.cli import main
from host_sdk import Label, Store, measure_gait, write_recording
from quantize.simulator import make_person, simulate_walk

HOSTILE = '<script>alert("$x^$")</script>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.words = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = re.sub(r"\s+", " ", " ".join(self.words))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.words.append(data)


def walk(day, subject="P1", seconds=40, **options):
    recording = simulate_walk(make_person(0), "left_limp", seconds, day, severity=0.8, **options)
    labels = (Label(HOSTILE, 100, 100),)
    return replace(
        recording, subject=subject, labels=labels, start_time=datetime(2026, 3, day, 12, tzinfo=UTC)
    )


def report(folder, *words):
    assert main(["report", *map(str, words), "-o", str(folder / "report.html")]) == 0
    return Page(folder / "report.html")


def test_one_page_holds_measures_charts_and_the_card_and_users_text_stays_text(tmp_path):
    recording = walk(1, HOSTILE)
    write_recording(recording, tmp_path / "walk.parquet")
    page = report(tmp_path, tmp_path / "walk.parquet", "--model", "limp-side")
    stance = measure_gait(recording).sides.set_index("side").stance_time_s
    assert re.search(rf"Stance time [\d.]+ {stance['left']:.3f} {stance['right']:.3f} s", page.text)
    for expected in (
        "not a diagnosis",
        "most resembles left_limp",
        "240 simulated people",
        HOSTILE,
    ):
        assert expected in page.text
    assert "right_limp <1%" in page.text, "never rounded to certainty"
    assert len(page.addresses) == 2 and all(src.startswith("data:") for src in page.addresses)
    assert "svg" in page.tags and "script" not in page.tags


def test_a_period_covers_one_persons_chosen_days(tmp_path, capsys):
    store = Store(tmp_path / "store")
    walks = [walk(1, seconds=15), walk(2, seconds=15), walk(3, seconds=15), walk(4, "P2", 15)]
    for recording in walks:
        write_recording(recording, tmp_path / "walk.parquet")
        store.add_file(tmp_path / "walk.parquet")
    page = report(tmp_path, "--store", store.folder, "--subject", "P1", "--from", "2026-03-02")
    steps = sum(measure_gait(recording).summary["steps"] for recording in walks[1:3])
    assert "02 March 2026 to 03 March 2026, 2 sessions" in page.text
    assert f"Steps {steps} " in page.text and "No model ran" in page.text
    assert main(["report", "--store", str(store.folder), "-o", str(tmp_path / "all.html")]) == 1
    assert "P1 and P2. Choose one" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"seconds": 1}, "No steady walking"),
        ({"sensors": ("waist",)}, "found by the waist"),
        ({"sensors": ("joints",), "rate_hz": 30, "seconds": 3}, "No steady walking"),
    ],
)
def test_says_what_it_can_with_little_to_go_on(tmp_path, options, expected):
    write_recording(replace(walk(1, **options), labels=()), tmp_path / "walk.parquet")
    assert expected in report(tmp_path, tmp_path / "walk.parquet").text


def test_never_writes_over_a_recording(tmp_path, capsys):
    write_recording(walk(1, seconds=5), tmp_path / "walk.csv")
    assert main(["report", str(tmp_path / "walk.csv"), "-o", str(tmp_path / "walk.csv")]) == 1
    assert "is not a page" in capsys.readouterr().err
