import pytest

from tools.reference import COMMAND, PAGE, render


def test_the_reference_is_up_to_date(surface):
    assert PAGE.read_text("utf-8") == render(surface), f"docs/reference.md is stale; run `{COMMAND}`."


@pytest.mark.parametrize(
    "place",
    [
        ("command", "verify", "--brand-new"),
        ("settings", "policy", "brand-new"),
        ("settings", "devices", "*", "lsl", "brand-new"),
        ("route", "POST /verify", "json", "brand-new"),
        ("route", "POST /verify", "200 json", "brand-new"),
    ],
)
def test_an_addition_reaches_the_reference(surface, place):
    page = render(surface | {place: {"about": "It does something new."}})
    assert "brand-new" in page
    assert "It does something new." in page


def test_an_error_code_needs_a_meaning(surface):
    with pytest.raises(ValueError, match="brand_new"):
        render(surface | {("error", "brand_new"): {"status": 409}})
