import functools
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture(scope="session")
def require():
    """require(found, what): skip on a user's machine when something optional is absent, and fail in CI."""

    def check(found, what):
        if not found:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")

    return check


@pytest.fixture(scope="session")
def shared(require):
    """The folder of real scans and recordings beside the checkout."""
    require(SHARED.is_dir(), "../shared")
    return SHARED


@pytest.fixture(scope="session")
def twin():
    """twin(*arguments): run the command as a user would."""

    def run(*arguments, **how):
        command = [sys.executable, "-m", "twin", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=300, check=False, **how)

    return run


@pytest.fixture(scope="session")
def rehearsed(twin, shared, tmp_path_factory):
    """rehearsed(face, *arguments): the folder of a passed rehearsal on a shared face. Copy it before changing it."""

    @functools.cache
    def run(face, *arguments):
        out, scan = tmp_path_factory.mktemp("run") / face, shared / "data/faces" / f"{face}.obj"
        done = twin(
            "rehearse", *arguments, "--face", scan, "--landmarks", scan.with_suffix(".landmarks.json"), "--out", out
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return out

    return run


@pytest.fixture(scope="session")
def audit(shared):
    """audit(folder, face, *options): assert that the independent audit passes."""

    def check(folder, face, *options):
        scan = shared / "data/faces" / f"{face}.obj"
        command = [
            sys.executable,
            shared / "tools/audit.py",
            folder,
            scan.with_suffix(".landmarks.json"),
            "--face",
            scan,
        ]
        done = subprocess.run([*command, *options], capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr

    return check
