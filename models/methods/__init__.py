"""The registry of the methods that compare a probe with a person's template.

A method's module is imported only when it is chosen, so the default daemon never loads scikit-learn.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from models.methods.base import Method

# Each name that `policy.method` accepts, with its class as "module:Class".
METHODS = {
    "population": "models.methods.population:Population",
    "band-ratio": "models.methods.fladby:BandRatio",
    "dtw": "models.methods.fladby:TimeWarp",
    "two-stage": "models.methods.palaniappan:TwoStage",
    "two-stage-pca": "models.methods.palaniappan_pca:TwoStageWithPca",
    "mahalanobis": "models.methods.mallikarjuna:Mahalanobis",
    "band-mlp": "models.methods.mallikarjuna:BandNetwork",
    "band-svm": "models.methods.mallikarjuna:BandSupportVectors",
    "psd-vote": "models.methods.han:SpectrumVote",
    "coherence-vote": "models.methods.han:CoherenceVote",
    "dft-svm": "models.methods.sjamsudin:SpectrumSupportVectors",
    "dft-dnn": "models.methods.sjamsudin:DeepNetwork",
}
# A method that learns from other people uses at most this many of them.
MOST_OTHERS = 20


def create_method(name: str, priors: Path | None = None) -> "Method[Any]":
    """Create the method of this name, which must be a key of `METHODS`.

    `priors` is a folder of a site's own priors, to use in place of the shipped ones. Only a method that uses
    a prior reads it, and raises `PriorError` if it cannot.
    """
    module, _, class_name = METHODS[name].partition(":")
    method: Method[Any] = getattr(import_module(module), class_name)()
    if priors and method.uses_prior:
        from models.population.prior import priors_in

        return method.with_site_priors(priors_in(priors))
    return method
