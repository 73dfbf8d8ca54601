"""The manual's examples run, and its links and commands exist."""

import re
from pathlib import Path

import pytest

from firmware_tools import VirtualUnit, flash_model_blocking
from gaitbelt.cli import _COMMANDS, main
from host_sdk import blocking

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", ["README.md", "docs/sdk.md"])
def test_the_sdks_examples_run(page, tmp_path, monkeypatch, capsys):
    examples = re.findall(r"```python\n(.*?)```", text_of(ROOT / page), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    with VirtualUnit("python", "my-unit", speed=10) as virtual:
        with blocking.connect(virtual.port, timeout_s=60) as unit:
            flash_model_blocking("limp-side", unit)
        for example in examples:
            exec(example, {"PORT": virtual.port})
    assert "usual pace" in capsys.readouterr().out


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
            path = page.parent / target if target else page
            titles = (
                re.findall(r"^#+ (.*)", text_of(path), re.M) if anchor and path.exists() else []
            )
            anchors = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
            if not path.exists() or (anchor and anchor not in anchors):
                broken.append(f"{page.name}: {target}#{anchor}")
    assert broken == []


@pytest.mark.parametrize("command", _COMMANDS)
def test_every_command_has_help_and_is_in_the_manual(command, capsys):
    with pytest.raises(SystemExit) as exit_:
        main([command, "--help"])
    assert exit_.value.code == 0 and f"gaitbelt {command}" in capsys.readouterr().out
    assert any(f"gaitbelt {command}" in text_of(page) for page in PAGES)
