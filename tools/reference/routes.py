"""The reference's section on routes and their fields."""

from tools.reference.markdown import about, code, codes, explained, item, sentences
from tools.surface.entries import EACH, Facts, Surface, parts_of
from tools.surface.routes import ANYONE

_INTRODUCTION = (
    "Send `Authorization: Bearer TOKEN`. The brackets give the token's role, and `admin` may stand for any "
    "role. Percent-encode an id in a path. A `GET` takes its fields in the query, and other methods take "
    "JSON. A field is explained where it first appears, and the daemon's `/docs` has more detail."
)


def section(surface: Surface) -> list[str]:
    routes = [name for name in parts_of(surface, "route") if not name.startswith("HEAD")]
    in_openapi = [name for name in routes if parts_of(surface, "route", name)]
    pages = sorted(name.removeprefix("GET ") for name in routes if name not in in_openapi)
    listing = _Listing(surface)
    return [
        "## Routes",
        _INTRODUCTION,
        "\n".join(map(listing.route, in_openapi)),
        _reasons(surface),
        f"The pages and their files need no token: {codes(pages)} and `/static`.",
    ]


class _Listing:
    """Lists routes one after another, and remembers what it has explained so as to say it only once."""

    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        self._explained: set[str] = set()
        self._first_route_with: dict[tuple[str, ...], str] = {}  # by the fields of its answer

    def route(self, name: str) -> str:
        facts = self._surface["route", name]
        details = []
        if taken := _taken(self._surface, name):
            details.append(self._fields("Takes", taken))
        kind, answered = _answered(self._surface, name)
        if not name.startswith("POST"):  # the answers that only describe things are explained at /docs
            answered = {field: each | {"about": ""} for field, each in answered.items()}
        if len(answered) > 1 and (first := self._first_route_with.setdefault(tuple(answered), name)) != name:
            details.append(f"Answers like an item of {code(first)}.")
        elif answered or kind == "204":
            details.append(self._fields(sentences("Answers", kind), answered))
        return item(f"**{code(name)}** ({_token(facts)}): {about(facts)}", details)

    def _fields(self, opening: str, fields: dict[str, Facts]) -> str:
        """Name the fields that need no more words in one sentence, and list the others under it."""
        named, described = [], []
        for name, facts in fields.items():
            line = explained(name, facts)
            if line in self._explained:
                named.append(code(name))
            elif about(facts):
                described.append(f"\n    - {line}")
            else:
                named.append(line)
            self._explained.add(line)
        ending = "." if not described else ", and:" if named else ":"
        return sentences(opening, ", ".join(named)) + ending + "".join(described)


def _token(route: Facts) -> str:
    roles = route.get("roles")
    if not roles:
        return "a code"
    if ANYONE in roles:
        return "no token"
    return ", ".join(role for role in roles if role != "admin") or "admin"


def _taken(surface: Surface, route: str) -> dict[str, Facts]:
    """Return the fields of a route's query, headers and body."""
    fields = {}
    for name, facts in parts_of(surface, "route", route).items():
        if name.startswith(("query ", "header ")):
            fields[name.partition(" ")[2]] = facts
    fields |= parts_of(surface, "route", route, "json")
    for name, facts in parts_of(surface, "route", route, "form").items():
        fields.setdefault(name, facts | {"required": False})  # JSON can be sent in place of the form
    return fields


def _answered(surface: Surface, route: str) -> tuple[str, dict[str, Facts]]:
    """Return what kind of answer a route gives, and the fields of the answer or of each item in it."""
    answer = next(name for name in parts_of(surface, "route", route) if name[0].isdigit())
    status, _, form = answer.partition(" ")
    status = "" if status == "200" else status
    place = ("route", route, answer)
    if form != "json":
        return status, {}
    if (*place, "items", EACH) in surface:
        paging = codes(name for name in parts_of(surface, *place) if name != "items")
        return f"with {paging}, and `items` that have", parts_of(surface, *place, "items", EACH)
    if surface[place]["gives"] == ["array"]:
        return "with a list of items that have", parts_of(surface, *place, EACH)
    return sentences(status, "with"), parts_of(surface, *place)


def _reasons(surface: Surface) -> str:
    accepts, rejections = parts_of(surface, "reason", "accept"), parts_of(surface, "reason", "reject")
    told = sorted(name for name, facts in rejections.items() if facts and name != "not_verified")
    withheld = sorted(name for name, facts in rejections.items() if not facts)
    return (
        f"The `reason` of an accept is one of {codes(sorted(accepts))}. That of a rejection is one of "
        f"{codes(told)}. Admin tokens may also get {codes(withheld)}. "
        "If a PIN is required, every rejection says `not_verified`."
    )
