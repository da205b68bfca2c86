"""The tutorial's commands run, and print what it shows."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from popnet._cli.app import run

ROOT = Path(__file__).parents[2]


def without_seed(text):
    return re.sub(r"(?m)^(Seed +)\d+$", r"\1", text)


@pytest.mark.kernels
@pytest.mark.skipif(os.name != "posix", reason="the tutorial uses a POSIX shell")
def test_tutorial(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    steps = re.findall(r"^\$ (.*)\n((?:(?!\$ |```).*\n)*)", text, re.MULTILINE)
    for command, shown in steps:
        if command.startswith("popnet "):
            assert run(shlex.split(command)[1:]) == 0
            printed = capsys.readouterr().out
        else:
            printed = subprocess.check_output(command, shell=True, text=True)
        assert without_seed(printed) == without_seed(shown), command
    assert "Most worth duplicating: Mill Cross - Fenby" in Path("valley.html").read_text("utf-8")
