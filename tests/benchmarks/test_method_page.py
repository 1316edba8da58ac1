import pytest

from benchmarks.method.__main__ import DOCS, PARTS, PARTS_ON_SHARED_DATA
from benchmarks.method.markdown import fill, table


def test_a_table_replaces_only_what_lies_between_its_marks():
    page = "<!-- a -->\nold\n<!-- end -->\nwords\n<!-- b -->\nkept\n<!-- end -->\n"
    assert fill(page, "a", table(["x"], [[1]])) == page.replace("old", "| x |\n| --- |\n| 1 |")
    with pytest.raises(ValueError, match="has 0"):
        fill(page, "c", "")


@pytest.mark.parametrize("part", PARTS | PARTS_ON_SHARED_DATA)
def test_the_results_page_has_a_place_for_every_part(part):
    assert "fresh figures" in fill((DOCS / "method-results.md").read_text(encoding="utf-8"), part, "fresh figures")
