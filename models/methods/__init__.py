"""The registry of matching methods, imported on demand to keep scikit-learn out of the default daemon."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from models.methods.base import Method

METHODS = {
    "population": "models.methods.population:Population",
}


def create_method(name: str) -> "Method[Any]":
    module, _, class_name = METHODS[name].partition(":")
    method: Method[Any] = getattr(import_module(module), class_name)()
    return method
