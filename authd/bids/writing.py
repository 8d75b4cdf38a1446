"""Writes one run as BIDS: its samples, and the three files that describe them."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from authd.bids.data_set import RecordedCue
from authd.bids.tables import MISSING, write_table
from authd.store.files import replacing
from drivers.files.edf import CONTACT_LABEL, FLAGS_LABEL, write_edf
from drivers.kinds import KINDS
from drivers.signal import Recording

_EVENT_COLUMNS = ("onset", "duration", "sample", "trial_type", "picture", "round")
_CHANNEL_COLUMNS = ("name", "type", "units", "description")
_OTHER_CHANNELS = {
    CONTACT_LABEL: "A MindWave's figure for its contact: 0 is good, and 200 is off the head",
    FLAGS_LABEL: "A sum: 1 after a gap, and 4, 8, 16 or 32 where the first to the fourth electrode was lost",
}
_MAKERS_AND_REFERENCES = {"mindwave": ("NeuroSky", "Left earlobe"), "muse": ("InteraXon", "Fpz")}


def write_json(file: Path, fields: Mapping[str, Any]) -> None:
    with replacing(file) as draft:
        draft.write_text(json.dumps(fields, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def write_run(
    file: Path, recording: Recording, cues: Sequence[RecordedCue], facts: Mapping[str, Any]
) -> None:
    """Write a run's `_eeg.edf` file and its companions, or none of them. `facts` go into its sidecar."""
    stem = file.name.removesuffix("_eeg.edf")
    sidecar, channels, events = (
        file.with_name(f"{stem}_{ending}") for ending in ("eeg.json", "channels.tsv", "events.tsv")
    )
    rows = [*_cue_events(cues, recording.profile.rate_hz), *_loss_events(recording)]
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        with replacing(file) as draft:
            write_edf(draft, recording)
            write_json(sidecar, {**facts, **_description(recording)})
            write_table(channels, _CHANNEL_COLUMNS, _channels(recording))
            write_table(events, _EVENT_COLUMNS, sorted(rows, key=lambda row: row["sample"]))
    except BaseException:
        for companion in (sidecar, channels, events):
            companion.unlink(missing_ok=True)
        raise


def _description(recording: Recording) -> dict[str, Any]:
    profile = recording.profile
    maker, reference = _MAKERS_AND_REFERENCES.get(profile.headset, (MISSING, MISSING))
    return {
        "Manufacturer": maker,
        "ManufacturersModelName": KINDS[profile.headset].title,
        "SamplingFrequency": profile.rate_hz,
        "EEGReference": reference,
        "EEGChannelCount": len(profile.channels),
        "MISCChannelCount": len(_OTHER_CHANNELS),
        "PowerLineFrequency": MISSING,
        "SoftwareFilters": MISSING,
        "RecordingType": "continuous",
        "RecordingDuration": recording.seconds,
    }


def _channels(recording: Recording) -> Iterator[dict[str, str]]:
    for electrode in recording.profile.channels:
        yield {"name": electrode, "type": "EEG", "units": "uV"}
    for name, description in _OTHER_CHANNELS.items():
        yield {"name": name, "type": "MISC", "description": description}


def _cue_events(cues: Sequence[RecordedCue], rate_hz: float) -> Iterator[dict[str, Any]]:
    for cue in cues:
        yield {
            "onset": cue.onset,
            "duration": cue.seconds,
            "sample": round(cue.onset * rate_hz),
            "trial_type": "target" if cue.is_target else "nontarget",
            "picture": cue.picture,
            "round": cue.round,
        }


def _loss_events(recording: Recording) -> Iterator[dict[str, Any]]:
    """Yield an event for each stretch of lost samples and each gap. MNE leaves out whatever is "BAD"."""
    rate_hz, block = recording.profile.rate_hz, recording.block

    def event(name: str, first: int, rows: int) -> dict[str, Any]:
        return {"onset": first / rate_hz, "duration": rows / rate_hz, "sample": first, "trial_type": name}

    is_lost = ~np.isfinite(block.samples).all(axis=1)
    changes = np.flatnonzero(np.diff(is_lost, prepend=False, append=False))
    for first, end in changes.reshape(-1, 2).tolist():
        yield event("BAD_lost", first, end - first)
    for first in np.flatnonzero(block.gaps).tolist():
        yield event("BAD_gap", first, 0)
