"""Reads the shape of each public Python name: signatures, fields, members and base classes."""

import dis
import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cached_property
from importlib import import_module
from inspect import Parameter
from typing import Any, ClassVar, get_origin, get_type_hints

from tools.surface.annotations import accepted, given, plain
from tools.surface.entries import Place, Surface, stated
from tools.surface.names import PUBLIC_NAMES

_PUBLIC_OPERATORS = ("__enter__", "__exit__", "__bool__", "__len__", "__getitem__", "__iter__", "__call__")
_GATHERING = {Parameter.VAR_POSITIONAL: "*args", Parameter.VAR_KEYWORD: "**kwargs"}


def read_python_names() -> Surface:
    """Return the entries of the listed names. One that no longer exists gets none, and so shows as gone."""
    surface: Surface = {}
    for modules in PUBLIC_NAMES.values():
        for module_name, names in modules.items():
            module = import_module(module_name)
            for name in names:
                if hasattr(module, name):
                    surface |= entries_of(("python", f"{module_name}.{name}"), getattr(module, name))
    return surface


def entries_of(place: Place, thing: Any) -> Surface:
    if inspect.isclass(thing):
        return _class(place, thing)
    if inspect.isfunction(thing):
        return _function(place, thing)
    if isinstance(thing, dict):
        return {place: {"keys": list(thing)}}
    return {place: {}}  # a type alias


def _class(place: Place, kind: type[Any]) -> Surface:
    bases = [base.__name__ for base in kind.__mro__[1:-1] if not base.__name__.startswith("_")]
    surface = {place: stated(kind="class", bases=bases)}
    # Members of Python's own classes differ between its versions.
    own_classes = [each for each in kind.__mro__ if each.__module__ not in ("builtins", "abc", "typing")]
    for owner in reversed(own_classes):
        for name in vars(owner):
            if name == "__init__":
                surface |= _function((*place, name), kind.__init__)
            elif not name.startswith("_") or name in _PUBLIC_OPERATORS:
                surface |= _member((*place, name), kind, name)
        if issubclass(kind, Exception) and "__init__" in vars(owner):
            for name in _attributes_set_by(vars(owner)["__init__"]):
                surface[*place, name] = {"kind": "attribute"}
    for name, annotation in get_type_hints(kind).items():
        if get_origin(annotation) is ClassVar and not hasattr(kind, name):
            surface[*place, name] = {"kind": "attribute", "required": True}  # a subclass has to set it
    if is_dataclass(kind):
        for field in fields(kind):
            if not field.name.startswith("_"):
                surface[*place, field.name] = {"kind": "attribute"} | given(field.type)
    return surface


def _member(place: Place, kind: type[Any], name: str) -> Surface:
    member = getattr(kind, name)
    if isinstance(member, property | cached_property):
        getter = member.fget if isinstance(member, property) else member.func
        return {place: {"kind": "attribute"} | given(get_type_hints(getter).get("return", Any))}
    if not callable(member):
        return {place: {"kind": "attribute", "default": plain(member)}}
    surface = _function(place, member)
    # Users subclass an abstract class. They must write its abstract methods, and may override the others.
    is_abstract = getattr(member, "__isabstractmethod__", False)
    surface[place] |= stated(required=is_abstract, overridable=inspect.isabstract(kind))
    return surface


def _function(place: Place, function: Callable[..., Any]) -> Surface:
    signature = inspect.signature(function)
    surface = {place: {"kind": "function"} | given(signature.return_annotation)}
    parameters = [each for each in signature.parameters.values() if each.name != "self"]
    for position, parameter in enumerate(parameters):
        facts = accepted(parameter.annotation)
        if parameter.kind in _GATHERING:
            surface[*place, _GATHERING[parameter.kind]] = facts
            continue
        if parameter.kind is not Parameter.KEYWORD_ONLY:
            facts["position"] = position
        if parameter.default is Parameter.empty:
            facts["required"] = True
        else:
            facts["default"] = plain(parameter.default)
        surface[*place, parameter.name] = facts
    return surface


def _attributes_set_by(constructor: Callable[..., Any]) -> list[str]:
    """Return the public attributes that a constructor assigns, which the class itself does not show."""
    assigned = [step.argval for step in dis.get_instructions(constructor) if step.opname == "STORE_ATTR"]
    return [name for name in assigned if not name.startswith("_")]
