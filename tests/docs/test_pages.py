"""The manual's links lead somewhere, what it names exists, and its reference is current."""

import re

import pytest
import typer

from tests.docs.manual import PAGES, ROOT, commands, fenced, indented
from tools import build_reference
from tools.python_reference import anchor_of
from twin.cli.main import app
from twin.store.inputs.cell_file import read_cell
from twin.store.inputs.scenario_file import read_scenario
from twin.store.inputs.truth_file import read_truth
from twin.store.landmarks import read_picks

OPTIONS = {
    name: {flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)}
    for name, command in typer.main.get_command(app).commands.items()
}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@each_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@each_page
def test_links_to_a_heading_find_it(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", page.read_text()):
        headings = re.findall(r"^#+ (.*)", (page.parent / (target or page.name)).read_text(), re.M)
        assert anchor in [anchor_of(heading) for heading in headings], target


def test_the_manual_is_short():
    """As `cat README.md docs/*.md | wc -w` counts."""
    assert sum(len(page.read_text().split()) for page in PAGES if page.name != "CONTRIBUTING.md") <= 28_000


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in PAGES[0].read_text()] == []


@each_page
def test_the_commands_and_options_that_it_names_exist(page):
    inline = "\n".join(re.findall(r"`(twin [a-z][^`]*)`", page.read_text().replace("\n", " ")))
    for name, *words in commands(indented(page) + inline):
        assert set(re.findall(r"--[a-z-]+", " ".join(words))) <= OPTIONS[name], (name, words)
    assert set(re.findall(r"`(--[a-z-]+)", page.read_text())) <= set().union(*OPTIONS.values())


@each_page
def test_the_tests_and_benchmarks_that_it_names_exist(page):
    files = list((ROOT / "tests").rglob("test_*.py"))
    known = {path.stem for path in files} | set(re.findall(r"def (test_\w+)", "".join(f.read_text() for f in files)))
    assert set(re.findall(r"\btest_\w+", page.read_text())) <= known
    for module in re.findall(r"python -m ((?:benchmarks|examples|tools)[\w.]+)", page.read_text()):
        path = ROOT / module.replace(".", "/")
        assert path.with_suffix(".py").is_file() or (path / "__main__.py").is_file()


def test_the_generated_pages_are_current():
    for page, text in build_reference.pages().items():
        assert page.read_text() == text, "run `python -m tools.build_reference`"


def test_the_example_files_are_read(tmp_path):
    def saved(page, language):
        (path := tmp_path / f"example.{language}").write_text(fenced(f"docs/{page}.md", language)[0])
        return path

    assert read_scenario(saved("scenarios", "toml")).keep_out[0].name == "mole"
    assert read_truth(saved("truth", "toml")).fixed["arm"]["dead_time"] == 0.04
    assert read_cell(saved("hardware", "toml")).laser.sensor == "photodiode"
    assert read_picks(saved("your-data", "json")).keep_outs[0].radius == pytest.approx(0.003)
