"""The kernel cache, in a scratch copy of the runtime."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import popnet

CALLER = """from popnet._callee import value
from popnet._runtime.jit import kernel

@kernel
def answer():
    return value()
"""
CALLEE = "from popnet._runtime.jit import inline\n\n@inline\ndef value():\n    return {}\n"
SCRIPT = """import logging, sys
logging.basicConfig(level=logging.INFO, stream=sys.stdout, format="%(message).9s")
from popnet._caller import answer
print(answer())"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "popnet"
    (folder / "_runtime").mkdir(parents=True)
    shutil.copy(Path(popnet.__file__).parent / "_runtime" / "jit.py", folder / "_runtime")
    (folder / "__init__.py").touch()
    (folder / "_caller.py").write_text(CALLER)
    (folder / "_callee.py").write_text(CALLEE.format(1))
    return folder


def run(package, **variables):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")} | variables
    command = [sys.executable, "-B", "-c", SCRIPT]
    return subprocess.check_output(command, cwd=package.parent, env=environment, text=True).split()


def test_a_change_to_a_callee_in_another_file_recompiles(package):
    assert run(package) == ["Compiling", "1"]
    assert run(package) == ["1"]
    (package / "_callee.py").write_text(CALLEE.format(2))
    assert run(package) == ["Compiling", "2"]


def test_kernels_run_where_no_cache_can_be_written(package):
    # A file in the place of each cache folder stops even the superuser.
    blocked = package / "__pycache__"
    blocked.touch()
    for _ in range(2):
        assert run(package, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["Compiling", "1"]


@pytest.mark.parametrize(
    "script",
    [
        "import popnet",
        "import runpy; sys.argv[1:] = ['--help']; runpy.run_module('popnet', {}, '__main__')",
    ],
)
def test_start_up_loads_nothing_heavy(script):
    command = [sys.executable, "-X", "importtime", "-c", f"import sys; {script}"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "popnet" in loaded
    assert not loaded & {"numba", "scipy", "networkx", "matplotlib"}
