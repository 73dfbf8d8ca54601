"""The product as users get it: from a wheel and a git URL, elsewhere, and without TensorFlow."""

import json
import os
import subprocess
import sys
import urllib.request
import zipfile
from http.cookiejar import CookieJar
from pathlib import Path

import pytest

from firmware_tools import VirtualUnit
from tests.support.needs import need_kind, need_program, unavailable

ROOT = Path(__file__).parent.parent
pytestmark = pytest.mark.timeout(900)


def run(*words, folder):
    done = subprocess.run(list(map(str, words)), cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_works_when_installed_from_the_wheel(tmp_path):
    need_program("git")
    if not (ROOT / ".git").exists():
        unavailable("this is not a git checkout")
    pip = (sys.executable, "-m", "pip", "--quiet")
    run(*pip, "wheel", "--no-deps", f"git+{ROOT.as_uri()}", folder=tmp_path)
    [wheel] = tmp_path.glob("*.whl")
    packaged = set(zipfile.ZipFile(wheel).namelist())
    packages = {name.split("/")[0] for name in packaged if ".dist-info" not in name}
    tracked = run("git", "ls-tree", "-r", "--name-only", "HEAD", *packages, folder=ROOT).split()
    assert len(packages) == 6 and set(tracked) <= packaged

    run(sys.executable, "-m", "venv", "--without-pip", "venv", folder=tmp_path)
    scripts = tmp_path / "venv" / Path(sys.executable).parent.name
    pins = ("--no-compile", "--constraint", ROOT / "constraints.txt")
    run(*pip, "--python", scripts / "python", "install", *pins, wheel, folder=tmp_path)

    def gaitbelt(*words):
        return run(scripts / "gaitbelt", *words, folder=tmp_path)

    probe = "import edge, importlib.util as u; print(edge.__file__, u.find_spec('tensorflow'))"
    place, tensorflow = run(scripts / "python", "-c", probe, folder=tmp_path).split()
    assert place.startswith(str(tmp_path)) and tensorflow == "None"
    assert json.loads(gaitbelt("demo", "--store", "store", "--json"))["label"] == "left_limp"

    with VirtualUnit(need_kind("cortex-m4"), tmp_path / "unit") as virtual:
        gaitbelt("firmware", "install", "--board", "nucleo_wb55", "--port", virtual.port)
        run(scripts / "flash-model", "parkinson-screen", "--port", virtual.port, folder=tmp_path)
        status = json.loads(gaitbelt("status", "--port", virtual.port, "--json"))
    assert (status["model"], status["kernel"]) == ("parkinson-screen", "native")

    training = subprocess.run(
        [scripts / "gaitbelt", "train", "limp-side"], cwd=tmp_path, capture_output=True, text=True
    )
    assert training.returncode == 1 and "[train]" in training.stderr

    serve = [scripts / "gaitbelt", "app", "--store", "store", "--no-browser"]
    with subprocess.Popen(serve, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as app:
        try:
            cookies = urllib.request.HTTPCookieProcessor(CookieJar())
            browser = urllib.request.build_opener(urllib.request.ProxyHandler({}), cookies)
            assert b"gaitbelt" in browser.open(app.stdout.readline().split()[-1], timeout=60).read()
        finally:
            app.terminate()


@pytest.mark.parametrize(
    "code", ["import host_sdk", "from gaitbelt.cli import main; main([])"], ids=["sdk", "help"]
)
def test_starting_up_imports_nothing_heavy(code):
    listing = f"import sys; {code}; print(*sys.modules)"
    loaded = set(run(sys.executable, "-c", listing, folder=os.curdir).splitlines()[-1].split())
    assert "host_sdk" in loaded
    assert loaded.isdisjoint(
        {"asyncio", "numpy", "pandas", "rich", "scipy", "serial", "tensorflow"}
    )
