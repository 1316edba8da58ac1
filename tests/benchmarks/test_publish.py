from benchmarks.publish import filled

PRINTS = """
open("calls", "a").write("x")
print("Words\\n| a    | b |\\n| ---- | - |\\n| 1    | 2 |\\n\\n | c |\\n | --- |\\n | 3 | ")
"""
PAGE = """Before.
<!-- table 2 of: python mine.py -->
| old |
<!-- end -->
<!-- table 1 of: python mine.py -->
<!-- end -->
"""


def test_each_table_is_replaced_by_the_one_that_it_asks_for_from_one_run(tmp_path):
    (tmp_path / "mine.py").write_text(PRINTS)
    page = filled(PAGE, tmp_path, [])
    assert "old" not in page and page.startswith("Before.") and (tmp_path / "calls").read_text() == "x"
    assert page.index("| c |\n| --- |\n| 3 |\n") < page.index("| a | b |\n| --- | - |\n| 1 | 2 |\n")
    assert filled(PAGE, tmp_path, ["another"]) == PAGE
