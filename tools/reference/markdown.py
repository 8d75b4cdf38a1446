"""Small pieces of Markdown, and the sentences that state an entry's choices and bounds."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from tools.surface.entries import Facts


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [_row(headings), "|---" * len(headings) + "|", *map(_row, rows)]
    return "\n".join(lines)


def _row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def code(value: Any) -> str:
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def codes(values: Iterable[Any]) -> str:
    return ", ".join(map(code, values))


def sentences(*parts: str) -> str:
    """Join the parts that are not empty into one line."""
    return " ".join(" ".join(parts).split())


def about(facts: Facts) -> str:
    return sentences(facts.get("about", ""))


def default(facts: Facts) -> str:
    """Return the default as code, or nothing if there is none or it is empty."""
    value = facts.get("default")
    return "" if value in (None, "", []) else code(value)


def allowed(facts: Facts) -> str:
    """Return the choices or the bounds of a value, or nothing if it has neither."""
    if "choices" in facts:
        return codes(facts["choices"])
    if "minimum" in facts and "maximum" in facts:
        return f"{facts['minimum']:,.10g} to {facts['maximum']:,.10g}"
    words = {"minimum": "at least", "above": "above", "maximum": "at most", "below": "below"}
    bounds = [f"{word} {facts[fact]:,.10g}" for fact, word in words.items() if fact in facts]
    if "longest" in facts and "string" in facts["accepts"]:
        bounds.append(f"at most {facts['longest']:,} characters")
    return ", ".join(bounds)


def explained(name: str, facts: Facts) -> str:
    """Return a flag or a field as code, with its terms in brackets and then its description."""
    terms = []
    is_in_description = "choices" in facts and all(str(each) in about(facts) for each in facts["choices"])
    if "longest" not in facts and not is_in_description:  # the limits state the lengths once
        terms.append(allowed(facts) or codes(facts.get("values", ())))
    if facts.get("required"):
        terms.append("required")
    elif facts.get("default"):
        terms.append(f"default {default(facts)}")
    terms += [f"or set {code(variable)}" for variable in facts.get("variables", ())]
    brackets = "; ".join(term for term in terms if term)
    heading = f"{code(name)} ({brackets})" if brackets else code(name)
    return f"{heading}: {about(facts)}" if about(facts) else heading


def item(text: str, details: Iterable[str] = ()) -> str:
    """Return an item of a list, with a list of details under it."""
    return "\n".join([f"- {text}", *(f"  - {detail}" for detail in details)])
