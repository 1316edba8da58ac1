"""The manual's pages, and the examples in them."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def fenced(page, language):
    """Blocks that are complete as they stand. Commands that need a user's own files are indented instead."""
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)


def indented(page):
    return "".join(re.findall(r"^    twin .*\n(?:     +\S.*\n)*", (ROOT / page).read_text(), re.M))


def commands(text):
    """The words of each, after `twin`."""
    lines = re.sub(r"\\?\n {5,}(?=[-[])|\\\n", " ", text).splitlines()
    return [words[1:] for line in lines if (words := shlex.split(line, comments=True))]
