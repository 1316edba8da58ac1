"""What the first `make` says."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tools.check_python import notices, refusal

ROOT = Path(__file__).parents[2]


def test_a_python_that_will_not_do_is_refused_with_the_remedy():
    assert "make PYTHON=" in refusal((3, 10), can_make_venv=True)
    assert "python3.12-venv" in refusal((3, 12), can_make_venv=False)
    assert refusal((3, 11), can_make_venv=True) is None


@pytest.mark.parametrize(
    ("python", "has_pybullet", "compiles"),
    [
        (((3, 11), "Linux", "x86_64"), False, False),
        (((3, 12), "Linux", "x86_64"), False, True),
        (((3, 11), "Darwin", "arm64"), False, True),
        (((3, 12), "Linux", "x86_64"), True, False),
    ],
)
def test_compiling_pybullet_is_announced(python, has_pybullet, compiles):
    said = " ".join(notices(*python, has_pybullet, has_compiler=False))
    assert ("five minutes" in said) == ("g++" in said) == compiles


def test_make_stops_at_an_old_python_before_it_makes_anything(tmp_path):
    for name in ("Makefile", "pyproject.toml", "tools"):
        (tmp_path / name).symlink_to(ROOT / name)
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.version_info = (3, 9, 0)")
    command = ["make", f"PYTHON=env PYTHONPATH={tmp_path} {sys.executable}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode != 0 and "this is Python 3.9" in done.stderr
    assert not (tmp_path / ".venv").exists()


@pytest.mark.parametrize(("version", "uses_conda"), [((3, 13, 0), True), ((3, 9, 0), True), ((3, 11, 0), False)])
def test_make_takes_pybullet_from_conda_only_where_pip_would_compile_it(tmp_path, version, uses_conda):
    for name in ("Makefile", "tools"):
        (tmp_path / name).symlink_to(ROOT / name)
    (tmp_path / "sitecustomize.py").write_text(
        f"import platform, sys; sys.version_info = {version}\n"
        "platform.system = lambda: 'Linux'; platform.machine = lambda: 'x86_64'"
    )
    programs = {"micromamba": 'echo "conda $@"', "python3": f'[ $1 = -m ] && echo "$@" || {sys.executable} "$@"'}
    for name, script in programs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    environment = {"PATH": str(tmp_path), "PYTHONPATH": str(tmp_path)}
    said = subprocess.check_output([shutil.which("make"), ".venv/bin/python"], cwd=tmp_path, env=environment, text=True)
    assert ("--file environment.yml" in said, "-m venv" in said) == (uses_conda, not uses_conda)
