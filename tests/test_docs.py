"""The manual's commands and examples run, its links lead somewhere, and its reference is current."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tools import build_reference
from twin.files.scenario_file import read_scenario

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    """Fenced blocks that are complete as they stand. Those that need a user's own files are indented instead."""
    for page in PAGES:
        for number, block in enumerate(re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)):
            yield pytest.param(block, id=f"{page.stem}-{number}")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()] == []


def test_the_table_of_keys_is_current_and_the_example_scenario_is_valid(tmp_path):
    assert build_reference.page() == build_reference.PAGE.read_text()
    (tmp_path / "example.toml").write_text(re.search(r"```toml\n(.*?)```", build_reference.page(), re.S)[1])
    assert read_scenario(tmp_path / "example.toml").keep_out[0].name == "mole"


@pytest.fixture
def checkout(tmp_path):
    """A folder that looks like the checkout to a command, and takes what it writes."""
    for name in ("assets", "examples", "scenarios"):
        (tmp_path / name).symlink_to(ROOT / name)
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("code", list(blocks("python")))
def test_an_example_runs(code, checkout):
    done = subprocess.run([sys.executable, "-c", code], cwd=checkout, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("commands", list(blocks("sh")))
def test_commands_succeed(commands, twin, checkout):
    for command in filter(
        None, (shlex.split(line, comments=True) for line in commands.replace("\\\n", "").splitlines())
    ):
        assert command[0] == "twin"
        done = twin(*command[1:], cwd=checkout)
        assert done.returncode == 0, done.stdout + done.stderr
