import re
from pathlib import Path

HERE = Path(__file__).parent


def test_each_trap_in_the_readme_names_a_test_that_exists():
    named = set(re.findall(r"`(test_\w+)`", (HERE / "README.md").read_text()))
    written = "".join(path.read_text() for path in HERE.rglob("test_*.py"))
    assert named and named <= set(re.findall(r"def (test_\w+)", written))
