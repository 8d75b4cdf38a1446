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


def test_every_command_flag_setting_and_route_is_described(surface):
    def needs_words(place):
        if place[0] == "command":
            return not place[-1].startswith("argument")
        if place[0] == "settings":
            return len(place) > 2 and place[-1] not in ("*", "driver")
        # Of the routes, only the pages have no part, since OpenAPI leaves them out.
        return place[0] == "route" and len(place) == 2 and any(inner[:-1] == place for inner in surface)

    assert [place for place, facts in surface.items() if needs_words(place) and "about" not in facts] == []
