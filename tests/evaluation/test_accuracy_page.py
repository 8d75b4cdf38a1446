import re
import sys

import pytest

from benchmarks.accuracy import __main__ as command
from benchmarks.accuracy.measure import SETS, SMALL_SETS, Outcome
from benchmarks.accuracy.page import PAGES, rewrite
from benchmarks.accuracy.rows import tables_of

PAGE = "Above.\n<!-- table: methods -->\n<!-- end -->\nBetween.\n<!-- table: sets -->\n<!-- end -->\nBelow.\n"


def methods(**cells):
    return {"methods": [{"Method": name, "EER": eer} for name, eer in cells.items()]}


def sets(*names):
    return {"sets": [{"Set": name} for name in names]}


def test_refreshing_one_method_keeps_the_others_rows_and_the_prose():
    page = rewrite(PAGE, methods(a="1", b="2", c="3") | sets("x"))
    assert (
        "\n| Method | EER |\n| --- | --- |\n| a | 1 |\n| b | 2 |\n| c | 3 |\n\n<!-- end -->\nBetween." in page
    )
    assert rewrite(page, methods(b="9")) == page.replace("| b | 2 |", "| b | 9 |")


def test_a_table_by_set_is_replaced_whole():
    assert rewrite(rewrite(PAGE, sets("x", "y")), sets("y", "y")) == rewrite(PAGE, sets("y", "y"))


def test_only_a_method_with_pca_has_a_row_of_components():
    plain = dict.fromkeys(SETS, Outcome(1))
    with_pca = plain | {"muse-days": Outcome(1, features=72, components=[9, 3, 4, 30])}
    (row,) = tables_of({"two-stage": plain, "two-stage-pca": with_pca})["components"]
    assert row["Method"] == "`two-stage-pca`"
    assert (row["`muse-days`"], row["`muse-cueing`"]) == ("6.5 (3 to 30) of 72", "-")


def test_the_default_method_and_the_comparison_have_a_page_each():
    marks = {
        page.name: set(re.findall(r"<!-- table: (\S+) -->", page.read_text(encoding="utf-8")))
        for page in PAGES
    }
    assert marks == {
        "README.md": {"returning", "attempts", "visits", "states", "waits", "errors", "trials"},
        "methods.md": {"methods", "identification", "rules", "shuffled", "thesis", "components"},
    }


@pytest.mark.parametrize(("named", "rewritten"), [([], ["a", "b"]), (["c"], ["c"]), (["a", "c"], ["a", "c"])])
def test_the_command_rewrites_both_pages_unless_others_are_named(tmp_path, monkeypatch, named, rewritten):
    for name in (*SETS, *SMALL_SETS):
        (tmp_path / name).mkdir()
        (tmp_path / name / "manifest.csv").touch()
    for name in "abc":
        (tmp_path / name).write_text(PAGE)
    monkeypatch.setattr(command, "PAGES", (tmp_path / "a", tmp_path / "b"))
    monkeypatch.setattr(command, "measure_methods", lambda *_: {})
    monkeypatch.setattr(command, "tables_of", lambda _: sets("x"))
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path), *(f"--page={tmp_path / name}" for name in named)])
    command.main()
    assert [name for name in "abc" if "| x |" in (tmp_path / name).read_text()] == rewritten
