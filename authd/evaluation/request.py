"""Check what `evaluate` is asked for before any long work begins."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from pydantic import ValidationError

from authd.errors import AuthdError
from authd.evaluation.dataset import Reading
from authd.evaluation.manifest import Manifest
from authd.evaluation.protocol import Protocol
from authd.settings import PolicySettings
from models.methods import METHODS


@dataclass(frozen=True)
class Request:
    """What is to be measured, and how."""

    methods: Sequence[str]
    protocol: Protocol
    reading: Reading
    refit: Sequence[Manifest] | None = None  # the sets to fit on besides the other half, if there is a refit
    priors: Path | None = None
    studies: Collection[str] = ()


def methods_named(names: Sequence[str]) -> list[str]:
    if unknown := [name for name in names if name not in (*METHODS, "all")]:
        raise AuthdError(f"There is no method {unknown[0]!r}. Choose all, or from {', '.join(METHODS)}.")
    return list(METHODS if "all" in names else dict.fromkeys(names))


def protocol_for(
    policy: PolicySettings,
    splits: int,
    enroll_seconds: float | None,
    probe_seconds: float | None,
    target_far: float | None,
    rule: str | None,
) -> Protocol:
    """The policy, overridden by the options that were given. They are held to the settings' own limits."""
    options = {
        "--enroll-seconds": ("enroll_seconds", enroll_seconds),
        "--probe-seconds": ("verify_seconds", probe_seconds),
        "--target-far": ("target_far", target_far),
    }
    for option, (setting, value) in options.items():
        if value is not None:
            try:
                PolicySettings.model_validate({setting: value, "max_verify_seconds": 120})
            except ValidationError as error:
                raise AuthdError(f"{option} cannot be {value:g}. {error.errors()[0]['msg']}.") from error
    probe_seconds = probe_seconds or policy.verify_seconds
    return Protocol(
        enroll_seconds=enroll_seconds or policy.enroll_seconds,
        probe_seconds=probe_seconds,
        max_probe_seconds=max(policy.max_verify_seconds, probe_seconds),
        rule="published" if (rule or policy.rule) == "published" else "calibrated",
        target_far=target_far or policy.target_far,
        threshold=None if target_far else policy.threshold,
        max_visits=policy.max_visits,
        splits=splits,
    )


def besides(tested: Manifest, manifests: Sequence[Manifest]) -> list[Manifest]:
    """Each manifest once, without the tested one, however their paths are spelled."""
    return list({each.file: each for each in manifests if each.file != tested.file}.values())


def check_outputs(outputs: Sequence[Path], manifests: Sequence[Manifest], *, plots: bool) -> None:
    if plots and find_spec("matplotlib") is None:
        raise AuthdError("--html needs matplotlib. Install eeg-authd with the plots extra: eeg-authd[plots].")
    taken = {each.file for each in manifests} | {entry.file for each in manifests for entry in each.entries}
    folders = [each.data_set.folder for each in manifests if each.data_set]
    for path in outputs:
        if path.resolve() in taken:
            raise AuthdError(
                f"Writing {path} would overwrite an input or the other output. Choose another name."
            )
        taken.add(path.resolve())
        for folder in folders:
            _check_is_outside(folder, path)
        if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise AuthdError(f"Cannot write {path}. Name a file in a folder that exists and is writable.")


def _check_is_outside(folder: Path, path: Path) -> None:
    """Refuse an output within a BIDS data set, except under derivatives/, which BIDS keeps for results."""
    # A link may lead into the folder, or out of it to where a file or a person's folder is kept.
    spelled = Path(os.path.abspath(path))
    places = [path.resolve(), *(parent.resolve() / spelled.relative_to(parent) for parent in spelled.parents)]
    top = folder.resolve()
    if any(top in place.parents and top / "derivatives" not in place.parents for place in places):
        raise AuthdError(
            f"{path} is inside the data set {top}. A report there makes the BIDS validator fail, stays after "
            "a person withdraws, and is passed on with the data. Name a file outside that folder, or under "
            "its derivatives/."
        )
