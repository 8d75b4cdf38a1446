"""`calibrate`, `backup` and `key rotate`: care of a store, safe beside its daemon."""

from pathlib import Path
from typing import Annotated, Any

import typer

from authd.cli.common import progress, shell_actor
from authd.cli.options import Options, positive
from authd.errors import InvalidRequestError
from drivers.kinds import Headset


def calibrate(
    options: Options,
    headset: Annotated[Headset | None, typer.Option(help="Default: each that has users.")] = None,
    target_far: Annotated[
        float | None, typer.Option(metavar="RATE", help="Default: policy.target_far.", callback=positive)
    ] = None,
    reset: Annotated[
        bool,
        typer.Option(
            "--reset",
            help="Forget all site thresholds, and let everyone enrolled count in the automatic ones.",
        ),
    ] = False,
) -> None:
    """Set the threshold from the people enrolled here."""
    from authd.service.thresholds.calibration import calibrate_site, reset_thresholds
    from authd.service.thresholds.in_force import Thresholds
    from authd.settings import LOOSEST_FAR
    from models.methods import create_method

    policy = options.settings.policy
    if target_far and target_far > LOOSEST_FAR:
        raise InvalidRequestError(f"--target-far is a share of at most {LOOSEST_FAR}: write 1% as 0.01.")
    if reset and (headset or target_far):
        raise InvalidRequestError("--reset forgets every site threshold; leave out the other options.")
    with options.existing_store() as store:
        if reset:
            reset_thresholds(store, shell_actor())
            return options.report([], "Forgot the site's thresholds. The automatic ones apply again.")
        target_far = target_far or policy.target_far
        thresholds = Thresholds(create_method(policy.method, policy.priors), policy)
        with progress("Trying the enrolled people against each other", None):
            calibrated = calibrate_site(store, thresholds, headset, target_far, shell_actor())
    in_force = policy.rule == "calibrated" and policy.threshold is None and target_far == policy.target_far
    results = [
        {
            "headset": kind,
            "target_far": target_far,
            "threshold": threshold,
            "people": evidence.people,
            "trials": evidence.trials,
            "in_force": in_force,
        }
        for kind, (threshold, evidence) in calibrated.items()
    ]
    return options.report(results, "\n".join(map(_describe, results)))


def _describe(result: dict[str, Any]) -> str:
    use = "It is in force now." if result["in_force"] else "It applies wherever that target_far is set."
    return (
        f"{result['headset']}: threshold {result['threshold']:.3g} for target_far {result['target_far']:g}, "
        f"from {result['trials']} impostor trials among {result['people']} people. {use}"
    )


def backup(
    options: Options, file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file.")]
) -> None:
    """Copy the store, still encrypted, to a file."""
    from authd.store import transfer

    with options.existing_store() as store, progress("Copying", None):
        count = transfer.backup(store, file, shell_actor())
    sentence = (
        f"Saved {count} users to {file}. It opens only with {store.keys.path}: keep a copy of that apart."
    )
    options.report({"file": file, "users": count}, sentence)


def rotate(options: Options) -> None:
    """Encrypt the store under a new key."""
    from authd.store import transfer

    with options.existing_store() as store, progress("Encrypting", None):
        key = transfer.rotate_key(store, shell_actor())
    options.report(
        {"key_id": key.id, "key_file": store.keys.path},
        f"The store now uses key {key.id}. Copy {store.keys.path} to safety and to any other kiosk, "
        "and restart a daemon that systemd runs.",
    )
