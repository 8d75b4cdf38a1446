from benchmarks.accuracy.page import rewrite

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
