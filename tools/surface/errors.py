"""Reads the words by which a program tells outcomes apart: error codes, and the reasons of decisions."""

from enum import Enum
from itertools import product
from typing import Any, get_args, get_type_hints

import authd.errors
import drivers.errors
import models.errors
from authd.client import Client, ClientError
from authd.decision import Evidence, PicturePolicy, PinPolicy, decide
from authd.service.error_codes import classify
from tools.surface.entries import Surface
from tools.surface.messages import shape_of
from tools.surface.site import Site


def read_errors(site: Site) -> Surface:
    """Return each error code with its status, and the fields of the document that carries it."""
    kinds: list[type[Exception]] = [Exception]
    for module in (authd.errors, drivers.errors, models.errors):
        kinds += [each for each in vars(module).values() if isinstance(each, type)]
    surface: Surface = {}
    for kind in kinds:
        if issubclass(kind, Exception):
            status, code = classify(kind("an example"))
            surface["error", code] = {"status": status}
    # The framework raises this one itself, so it has no class of ours.
    problem = site.admin.put("/healthz").json()
    surface["error", problem["code"]] = {"status": problem["status"]}
    try:
        Client("no address", "token")
    except ClientError as error:
        surface["client error", error.code] = {"status": error.status}
    return surface | shape_of(("problem",), problem)


def read_reasons() -> Surface:
    """Return every reason that `decide` gives, by trying each policy on every kind of evidence."""
    possible = {name: _values_of(kind) for name, kind in get_type_hints(Evidence).items()}
    possible = {name: values for name, values in possible.items() if values}
    policies = list(product(get_args(PinPolicy), get_args(PicturePolicy)))
    surface: Surface = {}
    for values in product(*possible.values()):
        evidence = Evidence(**dict(zip(possible, values, strict=True)))
        for pin, pictures in policies:
            decision = decide(pin, evidence, is_admin=False, pictures=pictures)
            surface.setdefault(("reason", decision.outcome, decision.reason), {})
            surface["reason", decision.outcome, decision.reason_told] = {"told_to_any_token": True}
    return surface


def _values_of(kind: Any) -> list[Any]:
    """Return every value of a truth or an enumeration, and 0 for a count. Other fields keep their default."""
    if kind is int:
        return [0]
    if kind is bool:
        return [False, True]
    return list(kind) if isinstance(kind, type) and issubclass(kind, Enum) else []
