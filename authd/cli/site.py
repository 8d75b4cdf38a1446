"""`calibrate`, `backup`, `restore` and `key rotate`: care of a store, safe beside its daemon."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from authd.cli.common import ConfigOption, JsonOption, positive, progress, report
from authd.cli.local import existing_store, shell_actor
from authd.errors import InvalidRequestError
from drivers.kinds import Headset

if TYPE_CHECKING:
    from authd.settings import PolicySettings
    from authd.store.core import Store

key_app = typer.Typer(help="Rotate the key that encrypts the store.")


def calibrate(
    headset: Annotated[Headset | None, typer.Option(help="Default: each that has users.")] = None,
    target_far: Annotated[
        float | None, typer.Option(metavar="RATE", help="Default: policy.target_far.", callback=positive)
    ] = None,
    reset: Annotated[bool, typer.Option("--reset", help="Forget all site thresholds instead.")] = False,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Set the threshold from the people enrolled here."""
    from authd.service.calibrator import reset_thresholds
    from authd.settings import LOOSEST_FAR, load_settings

    settings = load_settings(config)
    if target_far and target_far > LOOSEST_FAR:
        raise InvalidRequestError(f"--target-far is a share of at most {LOOSEST_FAR}: write 1% as 0.01.")
    if reset and (headset or target_far):
        raise InvalidRequestError("--reset forgets every site threshold; leave out the other options.")
    with existing_store(settings) as store:
        if reset:
            reset_thresholds(store, shell_actor())
            return report(as_json, [], "Forgot the site's thresholds. Automatic tightening starts afresh.")
        results = _calibrate(store, settings.policy, headset, target_far or settings.policy.target_far)
    return report(as_json, results, "\n".join(map(_describe, results)))


def _calibrate(
    store: "Store", policy: "PolicySettings", only: str | None, target_far: float
) -> list[dict[str, Any]]:
    from authd.service.calibrator import Calibrator
    from models.methods import create_method

    calibrator = Calibrator(store, create_method(policy.method), policy)
    with progress("Trying the enrolled people against each other", None):
        calibrated = calibrator.calibrate(only, target_far, shell_actor())
    in_force = policy.rule == "calibrated" and policy.threshold is None and target_far == policy.target_far
    return [
        {
            "headset": headset,
            "target_far": target_far,
            "threshold": threshold,
            "people": evidence.people,
            "trials": evidence.trials,
            "in_force": in_force,
        }
        for headset, (threshold, evidence) in calibrated.items()
    ]


def _describe(result: dict[str, Any]) -> str:
    use = "It is in force now." if result["in_force"] else "It applies wherever that target_far is set."
    return (
        f"{result['headset']}: threshold {result['threshold']:.3g} for target_far {result['target_far']:g}, "
        f"from {result['trials']} impostor trials among {result['people']} people. {use}"
    )


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file.")],
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Copy the store, still encrypted, to a file."""
    from authd.settings import load_settings
    from authd.store import transfer

    with existing_store(load_settings(config)) as store, progress("Copying", None):
        count = transfer.backup(store, file, shell_actor())
    sentence = (
        f"Saved {count} users to {file}. It opens only with {store.keys.path}: keep a copy of that apart."
    )
    report(as_json, {"file": file, "users": count}, sentence)


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Made by `backup`.")],
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Replace the store's users with those of a backup."""
    from authd.settings import load_settings
    from authd.store import transfer

    with progress("Restoring", None):
        count, replaced = transfer.restore(load_settings(config).store, file, shell_actor())
    kept = f" What it replaced is in {replaced}; delete that once you are sure." if replaced else ""
    report(as_json, {"users": count, "replaced": replaced}, f"Restored {count} users from {file}.{kept}")


@key_app.command()
def rotate(config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """Encrypt the store under a new key."""
    from authd.settings import load_settings
    from authd.store import transfer

    with existing_store(load_settings(config)) as store, progress("Encrypting", None):
        key = transfer.rotate_key(store, shell_actor())
    report(
        as_json,
        {"key_id": key.id, "key_file": store.keys.path},
        f"The store now uses key {key.id}. Copy {store.keys.path} to safety and to any other kiosk, "
        "and restart a daemon that systemd runs.",
    )
