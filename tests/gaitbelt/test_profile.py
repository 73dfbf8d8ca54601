import json

import numpy as np
import pytest

from firmware_tools.model_image import build_image
from gaitbelt.cli import main
from host_sdk.model import Model, describe, read_graph
from tests.support.graphs import Net, oracle, random_inputs, random_model
from tests.support.needs import need_kind


@pytest.fixture
def content(tmp_path, monkeypatch):
    """model.tflite and x.npy, in the working folder."""
    monkeypatch.chdir(tmp_path)
    net = Net(0)
    x = net.reshape(net.input((1, 200, 2)), (1, 1, 200, 2))
    x = net.conv(net.conv(x, 16, (1, 5), padding="VALID"), 16, (1, 5), padding="VALID")
    content = net.model(net.dense(net.mean(x, (1, 2)), 3))
    (tmp_path / "model.tflite").write_bytes(content)
    np.save("x.npy", random_inputs(read_graph(content), 0, 6)[0])
    return content


def profile(capsys, *options):
    assert main(["profile", "model.tflite", "--json", *options]) == 0
    return json.loads(capsys.readouterr().out)


def test_each_unit_answers_as_tflite_micro(content, kind, capsys):
    summary = profile(capsys, "--kind", kind, "--input", "x.npy", "--output", "y")
    outputs = np.load("y")
    assert outputs.dtype == np.int8
    assert np.array_equal(outputs, oracle(content, np.load("x.npy")))
    assert summary["kernel"] == ("portable" if kind == "python" else "native")
    assert summary["macs"] == 196 * 160 + 192 * 1280 + 48
    assert ("instructions" in summary) == (kind == "cortex-m4")


def test_the_layers_add_up_and_a_hop_costs_its_share(content, capsys):
    summary = profile(capsys, "--kind", need_kind("cortex-m4"), "--hop", "40")
    for key in ("instructions", "hop_instructions"):
        assert sum(layer[key] for layer in summary["layers"]) == pytest.approx(summary[key], 0.05)
        assert summary[f"estimated_{key}"] == pytest.approx(summary[key], 0.1)
    assert 0.2 < summary["hop_instructions"] / summary["instructions"] < 0.3


def test_sizes_are_those_that_flash_model_checks(content, capsys):
    model = describe(Model.from_bytes(content), ["left_force", "right_force"], ["a", "b", "c"])
    model.save("model.tflite")
    summary, image = profile(capsys), build_image(model)
    assert (summary["ram_bytes"], summary["flash_bytes"]) == (image.ram_bytes, len(image.content))


def test_a_model_beyond_a_boards_heap_runs_and_is_said_not_to_fit(content, capsys):
    net = Net(0)
    Model.from_bytes(net.model(net.dense(net.input((1, 1000)), 600))).save("model.tflite")
    boards = profile(capsys, "--kind", need_kind("cortex-m4"))["boards"]
    fits = {board["board"]: board["fits"] for board in boards}
    assert (fits["nucleo_wb55"], fits["esp32_s3"]) == (False, True)


def test_the_table_says_that_its_counts_are_estimates(content, capsys):
    assert main(["profile", "model.tflite"]) == 0
    shown = capsys.readouterr().out
    assert all(text in shown for text in ("CONV_2D", "245,760", "estimates", "nucleo_wb55"))


def test_two_inputs_take_two_files(content, capsys):
    model = Model.from_bytes(random_model("TWO_INPUTS", 0))
    model.save("model.tflite")
    inputs = random_inputs(model.graph, 0, 3)
    np.save("a.npy", inputs[0])
    np.save("b.npy", inputs[1])
    profile(capsys, "--input", "a.npy", "--input", "b.npy", "--output", "y.npy")
    assert np.array_equal(np.load("y.npy"), oracle(model.content, inputs))


@pytest.mark.parametrize(
    ("saved", "count"),
    [
        (np.asfortranarray, 6),
        (lambda x: x.astype(">i8"), 6),
        (lambda x: x[:, None], 6),
        (lambda x: x.reshape(6, -1), 6),
        (lambda x: x[0], 1),
        (lambda x: x[:0], 0),
    ],
)
def test_windows_are_read_however_they_were_saved(content, capsys, saved, count):
    windows = np.load("x.npy")
    np.save("x.npy", saved(windows))
    profile(capsys, "--input", "x.npy", "--output", "y.npy")
    assert np.array_equal(np.load("y.npy"), oracle(content, windows)[:count])


@pytest.mark.parametrize(
    ("saved", "options", "message"),
    [
        (lambda x: x.astype(np.float32), "--input x.npy", ", -128, 127), and save"),
        (lambda x: x.astype(np.int16) * 2, "--input x.npy", "not int8"),
        (lambda x: x.transpose(0, 2, 1), "--input x.npy", "windows of (200, 2)"),
        (lambda x: x.astype(object), "--input x.npy", "numpy.save"),
        (np.copy, "--input model.tflite", "numpy.save"),
        (np.copy, "--input absent.npy", "absent.npy"),
        (np.copy, "--input x.npy --input x.npy", "has 1 input: t0 (1, 200, 2)"),
        (np.copy, "--output y.npy", "--input"),
        (np.copy, "--input x.npy --output ./x.npy", "another --output"),
        (np.copy, "--input x.npy --output model.tflite", "another --output"),
        (np.copy, "--input x.npy --output .", "is a folder"),
        (np.copy, "--hop 0", "1 or more"),
    ],
)
def test_bad_input_gets_one_clear_message(content, capsys, saved, options, message):
    np.save("x.npy", saved(np.load("x.npy")))
    assert main(["profile", "model.tflite", *options.split()]) == 1
    printed = capsys.readouterr()
    assert message in printed.err
    assert (printed.out, printed.err.count("\n")) == ("", 1)
