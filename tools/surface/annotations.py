"""Turns Python's type annotations and default values into facts that JSON can hold."""

import json
from enum import Enum
from inspect import Parameter
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from numpy.typing import NDArray

from tools.surface.entries import Facts, stated

_JSON_NAMES = {
    str: "string",
    int: "integer",
    float: "number",
    bool: "boolean",
    NoneType: "null",
    None: "null",
}


def accepted(annotation: Any) -> Facts:
    """Return the facts of a parameter that has this annotation."""
    types, values = _alternatives(annotation)
    return stated(accepts=sorted(set(types)), choices=values)


def given(annotation: Any) -> Facts:
    """Return the facts of a result that has this annotation."""
    types, values = _alternatives(annotation)
    return stated(gives=sorted(set(types)), values=values)


def plain(value: Any) -> Any:
    """Return a default value as JSON holds it. A function stands as "function", since its name may change."""
    return json.loads(json.dumps(value, default=lambda other: "function" if callable(other) else str(other)))


def _alternatives(annotation: Any) -> tuple[list[str], list[Any]]:
    """Return the names of the types that an annotation allows, and the values of its literals."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation in (Any, object, Parameter.empty):
        return [], []
    if origin is Annotated:
        return _alternatives(arguments[0])
    if origin is Literal:
        return [_name(type(value)) for value in arguments], list(arguments)
    if origin in (Union, UnionType):
        members = [_alternatives(member) for member in arguments]
        return [name for names, _ in members for name in names], [
            each for _, some in members for each in some
        ]
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        return _alternatives(Literal[*(member.value for member in annotation)])
    if origin is list:
        types, values = _alternatives(arguments[0])
        return [f"list[{name}]" for name in types or ["Any"]], values
    if not arguments or _name(annotation) == "ndarray":
        return [_name(annotation)], []
    # One level is enough to tell `list[str]` from `list[int]`, and deeper types have entries of their own.
    return [f"{_name(annotation)}[{', '.join(map(_name, arguments))}]"], []


def _name(annotation: Any) -> str:
    """Return a type's name without its module, so that moving a class changes nothing."""
    if isinstance(annotation, list):  # the parameters of a callable
        return f"[{', '.join(map(_name, annotation))}]"
    kind = get_origin(annotation) or annotation
    if kind is NDArray:  # in newer releases of NumPy, an alias that keeps its own name
        return "ndarray"
    return _JSON_NAMES.get(kind) or getattr(kind, "__name__", "...")
