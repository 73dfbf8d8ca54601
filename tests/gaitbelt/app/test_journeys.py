"""The four journeys, in Chromium, against virtual units."""

import re
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

import host_sdk
from firmware_tools import VirtualUnit, flash_model_blocking
from gaitbelt.app.station import Link
from host_sdk import Label, write_recording
from quantize import make_person, simulate_walk
from tests.support.app import MARKUP, PATIENCE_S, chromium, eventually, serving, store_walk
from tests.support.needs import need_module

expect = need_module("playwright.sync_api").expect
Axe = need_module("axe_playwright_python.sync_playwright").Axe

PHONE, DESKTOP = {"width": 320, "height": 640}, {"width": 1200, "height": 900}
# Plotly's styles for maps, which the app has no use for, and refusals that a page then explains.
HARMLESS = re.compile("Applying inline style|Failed to load resource: .* 40[09]")


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    context = browser.new_context(viewport=DESKTOP)
    page, faults, requests = context.new_page(), [], []
    page.set_default_timeout(PATIENCE_S * 1000)
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.on("request", lambda request: requests.append(request.url))
    yield page
    context.close()
    assert [fault for fault in faults if not HARMLESS.match(fault)] == []
    assert all(url.startswith("http://127.0.0.1:") for url in requests)


def visit(page, app, name):
    page.goto(app.url)
    page.get_by_role("link", name=name).click()


def button(page, name):
    return page.get_by_role("button", name=name, exact=isinstance(name, str))


def press(page, name):
    """With the keyboard alone."""
    expect(button(page, name)).to_be_enabled()
    for _ in range(20):
        if page.evaluate("document.activeElement.textContent") == name:
            return page.keyboard.press("Enter")
        page.keyboard.press("Tab")
    pytest.fail(f"Tab never reaches {name}")


def check_page(page):
    """It is accessible, fits a phone, and has run or built nothing from what was typed."""
    page.set_viewport_size(PHONE)
    eventually(lambda: page.evaluate("document.documentElement.scrollWidth <= innerWidth"))
    found = Axe().run(page, options={"resultTypes": ["violations"]})
    assert found.violations_count == 0, found.generate_report()
    assert page.evaluate("[window.ran, document.querySelectorAll('main img, main b').length]") == [
        None,
        0,
    ]


def picture(page, canvas):
    return page.locator(canvas).evaluate("canvas => canvas.toDataURL()")


def test_the_wearer_records_marks_and_sees_today(page, store, tmp_path):
    walk = simulate_walk(make_person(0), "left_limp", 30, severity=0.9)
    walk.samples[2000:, :8] = np.nan
    with VirtualUnit("python", tmp_path / "unit", replay=walk, speed=8) as virtual:
        with host_sdk.blocking.connect(virtual.port, timeout_s=PATIENCE_S) as unit:
            flash_model_blocking("limp-side", unit)
            unit.change_settings(subject="P1")
        store_walk(store, subject="P2", start_time=datetime.now())
        with serving(store, Link(virtual.port, timeout_s=PATIENCE_S)) as app:
            page.set_viewport_size(PHONE)
            page.goto(app.url)
            expect(page.get_by_role("heading", level=1)).to_have_text("Ready")
            expect(page.locator("#today-note")).to_contain_text("Your steps appear here")
            assert "token" not in page.url

            press(page, "Start recording")
            expect(page.get_by_role("heading", level=1)).to_have_text("Recording")
            press(page, "A freeze")
            expect(page.get_by_role("status").filter(has_text="Marked: A freeze")).to_be_visible()
            expect(page.locator("#advice")).to_contain_text("The left insole gives no signal")
            virtual.set_battery(12)
            expect(page.locator("#facts")).to_contain_text("12%, low")
            check_page(page)
            assert "limp" not in page.content() + str(app.get("/api/wearer"))

            press(page, "Stop recording")
            [entry] = eventually(lambda: store.sessions("P1"))
            steps = host_sdk.measure_gait(store.recording(entry)).summary["steps"]
            expect(page.locator("#today dd").first).to_have_text(str(steps))
            expect(page.locator("#facts")).to_contain_text("Everything")
            assert steps > 30
            assert [label.text for label in entry.labels if label.start == label.stop] == ["freeze"]
            page.goto("about:blank")


def test_acquire_calibrates_records_and_shows_a_simulated_unit_live(page, app, store):
    visit(page, app, "Acquire")
    page.get_by_label("It plays").select_option(label="Right limp")
    button(page, "Start the simulated unit").click()
    expect(page.locator("#link")).to_have_text("Simulated")

    button(page, "Calibrate").click()
    expect(page.locator("#calibrate-note")).to_contain_text("Stand on your left foot")
    expect(page.locator("#calibrate-note")).to_contain_text("left × 0.89, right × 0.89")

    page.get_by_label("Person", exact=True).fill(MARKUP)
    page.get_by_label("Label", exact=True).fill("corridor")
    button(page, "Start recording").click()
    expect(page.locator("#classes .best")).to_contain_text("right_limp")
    for canvas in ("#feet", "#traces"):
        first = picture(page, canvas)
        eventually(lambda: picture(page, canvas) != first)  # noqa: B023
    page.get_by_label("Note on this moment").fill(MARKUP)
    button(page, "Mark").click()
    expect(page.locator("#record-note")).to_contain_text(MARKUP)
    button(page, "Stop and save").click()
    expect(page.get_by_role("link", name="Review it")).to_be_visible()
    [entry] = store.sessions()
    assert entry.subject == MARKUP
    assert {label.text for label in entry.labels} == {
        "corridor",
        MARKUP,
    } and entry.source == "simulated"
    check_page(page)

    page.get_by_text("Choose a unit").click()
    page.get_by_label("Sensors").select_option("skeleton")
    button(page, "Start the simulated unit").click()
    expect(page.locator("#facts")).to_contain_text(re.compile("skeleton.*Modelnone"))
    button(page, "Start recording").click()
    page.locator("#skeleton").scroll_into_view_if_needed()
    first = picture(page, "#skeleton")
    eventually(lambda: picture(page, "#skeleton") != first)
    expect(page.locator("#feet")).to_be_hidden()
    page.goto("about:blank")


def drag(page, from_share, to_share):
    box = page.locator("#timeline .nsewdrag").last.bounding_box()
    y = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + from_share * box["width"], y)
    page.mouse.down()
    page.mouse.move(box["x"] + to_share * box["width"], y, steps=3)
    page.mouse.up()


def test_review_imports_zooms_labels_and_takes_up_predictions(page, app, store, tmp_path):
    visit(page, app, "Review")
    expect(page.get_by_text("No sessions yet")).to_be_visible()
    (tmp_path / "notes.csv").write_text("Dear diary")
    earlier = simulate_walk(make_person(0), duration_s=10)
    write_recording(replace(earlier, start_time=datetime.now() - timedelta(21)), tmp_path / "a.csv")
    page.get_by_label("Files", exact=True).set_input_files(
        [tmp_path / "notes.csv", tmp_path / "a.csv"]
    )
    page.get_by_label("Whose they are").fill(MARKUP)
    button(page, "Import").click()
    expect(page.locator("#import-note .bad")).to_contain_text("notes.csv")
    expect(page.locator("#title")).to_have_text(MARKUP)

    limp = simulate_walk(make_person(0), "left_limp", 20, severity=0.9)
    with (
        VirtualUnit("python", tmp_path / "unit", replay=limp, speed=0) as virtual,
        host_sdk.blocking.connect(virtual.port, timeout_s=PATIENCE_S) as unit,
    ):
        flash_model_blocking("limp-side", unit)
        unit.start_recording(subject=MARKUP)
        unit.wait_for_samples(len(limp))
        unit.stop_recording()
        [entry] = unit.sync(store)
    entry.path.with_suffix(".parquet").unlink()  # as after a sync that was cut short
    predictions = store.read(entry).predictions
    page.locator("#sessions button", has_text="20 s").click()
    expect(page.locator("#trends-note")).to_contain_text("2 days")

    def labels():
        return set(store.session(entry.id).labels)

    button(page, re.compile("Accept left_limp")).click()
    expect(page.locator("#predictions")).to_contain_text("Accepted")
    span = (predictions.starts[0], predictions.ends[-1])
    assert labels() == {Label("left_limp", *span)}
    button(page, re.compile("Remove left_limp")).click()
    expect(page.locator("#label-note")).to_contain_text("Removed")
    button(page, re.compile("Correct left_limp")).click()
    page.keyboard.type(MARKUP + "\n")
    expect(page.locator("#label-list")).to_contain_text(MARKUP)
    assert labels() == {Label(MARKUP, *span)}
    np.testing.assert_array_equal(store.read(entry).predictions.outputs, predictions.outputs)

    drawn = page.locator("#timeline .textpoint", has_text=MARKUP)
    drawn.hover(force=True)
    expect(page.locator("#timeline .hovertext")).to_contain_text(MARKUP)

    whole = page.get_by_label("From").input_value()
    drag(page, 0.5, 0.9)
    expect(page.get_by_label("From")).not_to_have_value(whole)
    page.get_by_label("Drag to label").check()
    drag(page, 0.25, 0.75)
    page.keyboard.type("turn\n")
    expect(page.locator("#label-list")).to_contain_text("turn")
    [turn] = [label for label in labels() if label.text == "turn"]
    assert (turn.start, turn.stop) == pytest.approx((1200, 1600), abs=10)

    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Report", exact=True).click()
    expect(opened.value.get_by_role("heading", level=1)).to_contain_text(MARKUP)
    opened.value.close()
    check_page(page)

    page.on("dialog", lambda dialog: dialog.accept())
    button(page, "Delete the session").click()
    expect(page.locator("#subtitle")).to_contain_text("imported")
    assert not list(store.folder.glob(f"*/{entry.id}*"))
    page.goto("about:blank")


def test_train_cancels_trains_tests_and_flashes(page, store, tmp_path):
    for number in range(5):
        store_walk(store, number, "normal", 9)
        store_walk(store, number, "left_limp", 9, labels=(Label(MARKUP, 0, 900),))
    limp = simulate_walk(make_person(7), "left_limp", 12, severity=0.9)
    with (
        VirtualUnit("python", tmp_path / "unit", replay=limp, speed=4) as virtual,
        serving(store, Link(virtual.port, timeout_s=PATIENCE_S)) as app,
    ):
        visit(page, app, "Train and test")
        page.get_by_label("Model’s name").fill("../clinic <b>")
        page.get_by_label("Judge by person").select_option("2")
        page.get_by_text("Parameters").click()
        page.get_by_label("epochs", exact=True).fill("10000")
        button(page, "Train").click()
        expect(page.locator("#training progress")).to_be_visible()
        process = app.server.workspace.trainer.process
        button(page, "Cancel").click()
        expect(page.locator("#training")).to_contain_text("cancelled")
        assert process.poll() is not None and not (store.folder / "models").exists()

        page.get_by_label("epochs", exact=True).fill("1")
        page.get_by_label("batches per epoch").fill("60")
        button(page, "Train").click()
        expect(page.locator("#evaluation")).to_contain_text(
            "5 simulated people, 2 folds by person", timeout=280_000
        )
        [path] = store.folder.glob("models/*")
        evaluation = host_sdk.load_model(path).info.card["evaluation"]
        counts = [str(count) for row in evaluation["int8"]["person"]["confusion"] for count in row]
        expect(page.locator(".confusion td")).to_have_text(counts)
        expect(page.locator(".confusion tbody th")).to_have_text(["normal", MARKUP])
        expect(page.get_by_role("columnheader", name="float")).to_be_visible()
        expect(page.locator(".board", has_text="nucleo_wb55")).to_contain_text("Fits")

        button(page, "Classify").click()
        walk = store.recording(page.get_by_label("On a stored walk").input_value())
        likeliest = host_sdk.classify(path, walk).most_likely
        expect(page.locator("#verdict .best")).to_contain_text(likeliest)

        button(page, "Flash it to the unit").click()
        expect(page.locator("#unit")).to_contain_text("runs ../clinic <b>")
        page.get_by_label("On a new walk, by").fill("P7")
        button(page, "Start").click()
        expect(page.locator("#verdict")).to_contain_text("12 s recorded")
        button(page, "Stop and classify").click()
        expect(page.locator("#verdict .best")).to_be_visible()
        on_the_unit = store.read(store.sessions("P7")[0]).verdict()
        expect(page.locator("#verdict .best")).to_contain_text(on_the_unit.most_likely)
        expect(page.locator("#verdict")).to_contain_text(f"{on_the_unit.windows} windows")
        check_page(page)
        page.goto("about:blank")
