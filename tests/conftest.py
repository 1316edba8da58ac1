import functools
import os
import secrets
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import settings

from tests.command import forked
from twin.policies.controllers import plan_for
from twin.robot.placement import lying
from twin.settings.regions import PAPER_REGIONS
from twin.settings.scenario import Scenario
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse_plan

pytest_plugins = ["tests.emulator"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture(autouse=True)
def state_folder(tmp_path_factory, monkeypatch):
    """The default history of treatments is each test's own, and never the user's."""
    folder = tmp_path_factory.getbasetemp() / "state" / secrets.token_hex(8)
    monkeypatch.setenv("XDG_STATE_HOME", str(folder))
    return folder


@pytest.fixture(scope="session")
def require():
    """require(found, what): skip on a user's machine when something optional is absent, and fail in CI."""

    def check(found, what):
        if not found:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")

    return check


@pytest.fixture(scope="session")
def shared(require):
    """The folder of real scans and recordings beside the checkout. A CI that cannot have it must say so."""
    if os.environ.get("TWIN_WITHOUT_SHARED"):
        pytest.skip("needs ../shared, and TWIN_WITHOUT_SHARED is set")
    require(SHARED.is_dir(), "../shared")
    return SHARED


@pytest.fixture(scope="session")
def shared_face(shared):
    """shared_face(name): a scenario's `face` table for that shared scan."""

    def table(name):
        scan = shared / "data/faces" / f"{name}.obj"
        return {"scan": str(scan), "landmarks": str(scan.with_suffix(".landmarks.json"))}

    return table


@pytest.fixture(scope="session")
def twin():
    """twin(*arguments): run the command as a user would."""
    return forked


@pytest.fixture(scope="session")
def rehearsed(twin, shared, tmp_path_factory):
    """rehearsed(face, *arguments): a passed and confirmed rehearsal on a shared face. Copy it before changing it."""

    @functools.cache
    def run(face, *arguments):
        out, scan = tmp_path_factory.mktemp("run") / face, shared / "data/faces" / f"{face}.obj"
        done = twin(
            "rehearse", *arguments, "--face", scan, "--landmarks", scan.with_suffix(".landmarks.json"), "--out", out
        )
        assert done.returncode == 0, done.stdout + done.stderr
        assert twin("confirm", out, "--yes").returncode == 0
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


@pytest.fixture(scope="session")
def job():
    """The default scenario: synthetic loops on the forehead of generated head 0."""
    return prepare(Scenario())


@pytest.fixture(scope="session")
def whole_job():
    return prepare(Scenario().changed(treatment={"regions": PAPER_REGIONS}))


@pytest.fixture(scope="session")
def plan(job):
    return plan_for(job, lying(job.scenario, job.face.scan_from_head))


def flying(job, plan):
    def run(world="typical", fixed=None, **changes):
        changed = replace(job, scenario=job.scenario.changed(**changes))
        return rehearse_plan(changed, plan, TruthSpec(world, fixed or {}).draw(changed.scenario, changed.scenario.seed))

    return run


@pytest.fixture(scope="session")
def fly(job, plan):
    """fly(world, fixed, **changes): the default plan, in that world and with those tables of its scenario changed."""
    return flying(job, plan)


@pytest.fixture(scope="session")
def fly_chin():
    """As `fly`, on the chin, which takes a third of the time."""
    job = prepare(Scenario().changed(treatment={"regions": ["chin"]}))
    return flying(job, plan_for(job, lying(job.scenario, job.face.scan_from_head)))


@pytest.fixture(scope="session")
def run(fly):
    return fly()


@pytest.fixture
def page(require):
    """A page of headless Chromium. A script's error, or a request to anywhere but this computer, fails the test."""
    require(chromium := shutil.which("chromium"), "chromium")
    from playwright.sync_api import sync_playwright

    local = ("http://127.0.0.1:", "file:", "data:", "blob:")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--enable-unsafe-swiftshader"])
        page, errors = browser.new_page(viewport={"width": 1280, "height": 760}), []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: request.url.startswith(local) or errors.append(request.url))
        yield page
        browser.close()
    assert errors == []


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep the tests that share a module's fixtures on one worker, so that those are made once."""
    for item in items:
        scopes = {definitions[-1].scope for definitions in item._fixtureinfo.name2fixturedefs.values()}
        if "module" in scopes and not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(item.module.__name__))
