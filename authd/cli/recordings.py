"""`record`, `replay` and `inspect`: recordings as files."""

import json
import sys
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from authd.cli.common import print_json, print_table, progress, until_stopped
from authd.cli.options import DeviceName, FileOptions, Options, positive
from authd.errors import DeviceUnavailableError, InvalidRequestError, SettingsError
from drivers.errors import DeviceError
from drivers.kinds import KINDS

if TYPE_CHECKING:
    from authd.capture.diagnosis import Diagnosis
    from drivers.device import Subscription
    from drivers.signal import Block, Recording

_File = Annotated[Path, typer.Argument(metavar="FILE")]


def record(
    options: Options,
    file: _File,
    seconds: Annotated[float, typer.Option(help="Ctrl-C ends it sooner.", callback=positive)] = 60,
    device: DeviceName = None,
) -> None:
    """Save a headset's raw EEG, unencrypted, to a new EDF file.

    Stop the daemon first if it holds the headset.
    """
    from authd.capture.devices import await_streaming, choose_device, running
    from authd.store.files import replacing
    from drivers.files.edf import write_edf
    from drivers.signal import Block, Recording

    configured = options.settings.devices
    name = choose_device(configured, device)
    if file.exists():
        raise InvalidRequestError(f"{file} exists already; choose another name.")
    # The draft is made first, so that nobody sits through a recording that cannot be saved.
    with replacing(file) as draft, running(name, configured[name]) as headset:
        await_streaming(headset)
        subscription = headset.subscribe()
        with until_stopped() as stopped:
            blocks, failure = _collect(subscription, seconds, stopped)
        if not any(map(len, blocks)):
            raise DeviceUnavailableError(f"Nothing was recorded. {failure or ''}")
        recording = Recording(subscription.profile, Block.join(blocks))
        write_edf(draft, recording)
    if failure:
        raise DeviceUnavailableError(f"Saved only {recording.seconds:.1f} s to {file}: {failure}")
    facts = {"file": file, "seconds": recording.seconds, "samples": len(recording.block)}
    options.report(facts, f"Saved {recording.seconds:.1f} s to {file}.")


def _collect(
    subscription: "Subscription", seconds: float, stopped: threading.Event
) -> tuple[list["Block"], DeviceError | None]:
    blocks, rows_left = [], round(seconds * subscription.profile.rate_hz)
    with progress("Recording", rows_left) as advance:
        while rows_left > 0 and not stopped.is_set():
            try:
                blocks.append(subscription.read(0.1, rows_left)[:rows_left])
            except DeviceError as error:
                return blocks, error
            rows_left -= len(blocks[-1])
            advance(len(blocks[-1]))
    return blocks, None


def replay(
    options: FileOptions,
    file: _File,
    speed: Annotated[float, typer.Option(help="Times real time.", callback=positive)] = 1.0,
    loop: Annotated[bool, typer.Option("--loop", help="Start again at the end.")] = False,
    link: Annotated[Path | None, typer.Option(metavar="PATH", help="A steady name for the pty.")] = None,
    name: Annotated[str | None, typer.Option(help="The LSL stream's name.")] = None,
    network: Annotated[bool, typer.Option("--network", help="Let other machines read the stream.")] = False,
) -> None:
    """Play a file as a ThinkGear pty or a Muse LSL stream.

    It prints the settings to put under [devices.NAME], and plays while something reads it.
    """
    from drivers.files import read_recording
    from drivers.players import LslPlayer, ThinkGearPlayer, recording_blocks

    recording = read_recording(file, headset=options.headset, rate_hz=options.rate)
    blocks, profile = recording_blocks(recording, loop), recording.profile
    player: LslPlayer | ThinkGearPlayer
    if not KINDS[profile.headset].uses_lsl:
        player = ThinkGearPlayer(blocks, profile, speed, link=link)
        table = {"driver": "thinkgear", "port": str(link.absolute() if link else player.port)}
    else:
        player = LslPlayer(blocks, profile, speed, name=name, on_network=network)
        table = {"driver": "lsl", "name": player.name, "source_id": player.source_id}
    with until_stopped() as stopped, player:
        toml = "\n".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in table.items())
        # One line, since whoever reads it cannot wait for the output to end.
        print(json.dumps(table) if options.as_json else toml, flush=True)
        print(f"Playing {recording.seconds:.0f} s to whatever reads that. Ctrl-C stops.", file=sys.stderr)
        while not (stopped.is_set() or player.wait(0.1)):
            pass


def inspect(options: FileOptions, file: _File) -> None:
    """Say what a recording holds, and how usable it is."""
    from authd.capture.diagnosis import diagnose, judge_of_streams
    from drivers.files import read_recording

    recording = read_recording(file, headset=options.headset, rate_hz=options.rate)
    facts = _facts(recording, diagnose(recording, judge_of_streams(_site_priors(options))))
    if options.as_json:
        return print_json(facts)
    quality = facts["quality"]
    print(
        f"{facts['headset']} ({facts['format']}): {facts['samples']} samples at {facts['rate_hz']:g} Hz, "
        f"{facts['seconds']:.1f} s, {facts['gaps']} gaps\n"
        f"Quality: {quality['verdict']}, {quality['usable_seconds']:g} s usable. {quality['advice']}".rstrip()
    )
    return print_table(
        ["Electrode", "Standard deviation", "Verdict", "Good windows"],
        (
            [each["electrode"], f"{std or 0:.2f} uV", each["verdict"], f"{each['good_share']:.0%}"]
            for each, std in zip(quality["electrodes"], facts["std_uv"], strict=False)
        ),
    )


def _facts(recording: "Recording", diagnosis: "Diagnosis") -> dict[str, Any]:
    import numpy as np

    profile, block = recording.profile, recording.block
    electrodes = [vars(each) | {"verdict": each.verdict.label} for each in diagnosis.electrodes]
    known = (column[np.isfinite(column)] for column in block.samples.T)
    return {
        "headset": profile.headset,
        "format": profile.source,
        "rate_hz": profile.rate_hz,
        "channels": profile.channels,
        "samples": len(block),
        "seconds": recording.seconds,
        "gaps": int(block.gaps[1:].sum()),
        "std_uv": [round(float(column.std()), 4) if len(column) else None for column in known],
        "quality": vars(diagnosis) | {"electrodes": electrodes},
        "warnings": recording.warnings,
    }


def _site_priors(options: Options) -> Path | None:
    """Return the folder of the site's own priors, if it has one.

    A file can be inspected where there is no site, so settings that nobody named need not be readable.
    """
    try:
        return options.settings.policy.priors
    except SettingsError as error:
        if options.config:
            raise
        print(f"Warning: the shipped prior judges this file, and not the site's. {error}", file=sys.stderr)
        return None
