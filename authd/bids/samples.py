"""Reads a run's samples, with what the data set says about them.

Whatever is amiss in the file itself is logged. `Recording.warnings` holds what a report should say, in the
same words for all the runs that it applies to.
"""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from authd.bids import channels
from authd.bids.data_set import Break, Channel, DataSetError, Run
from authd.bids.electrode_checks import ears_show_blinks, live_share
from authd.bids.layout import SAMPLE_FILES
from authd.bids.text import check_present
from drivers.electrodes import listing
from drivers.errors import RecordingError
from drivers.files import DEFAULT_MAX_BYTES, DEFAULT_MAX_SECONDS, read_as_requested
from drivers.files.request import Request
from drivers.kinds import KINDS, MINDWAVE, MUSE
from drivers.limits import MAX_RATE_HZ
from drivers.signal import USUAL_RATE_HZ, Block, Headset, Recording

_RATE_TOLERANCE = 0.01  # a sidecar may have the nominal rate, and its file the measured one
_MINDWAVE_RANGE_MICROVOLTS = 2048 * MINDWAVE.microvolts_per_count
_ROUND_UP_FROM = 0.25  # of a sample; EEGLAB puts a boundary halfway between two
_FASTEST_AMPLIFIER_HZ = 100_000
_LARGEST_RATIO_TERM = 4096  # of the ratio of two rates, which sets the length of the filter
_MOST_READINGS = 5  # of one file, in search of a live electrode
_LIVE_ENOUGH = 0.9  # of the time, for no other electrode to be tried
_CLEARLY_MORE_LIVE = 0.1  # of the time, for a worse site to be taken


def read_for_matching(run: Run, headset: Headset | None = None, rate_hz: float | None = None) -> Recording:
    """Return the electrodes of a headset, for the methods that match EEG.

    `headset` says which to take from a cap, or from channels that name no site. A headset's own recording
    is returned whichever is asked for.
    """
    request = _RunRequest(headset, rate_hz, DEFAULT_MAX_BYTES, DEFAULT_MAX_SECONDS, run, is_for_answers=False)
    recording, chosen, is_own = _read(request)
    notes = []
    if not is_own:
        notes.append(
            f"{listing([channel.name for channel in chosen])} of another device stood in for a "
            f"{KINDS[recording.profile.headset].title}, whose figures may differ. --headset chooses the kind."
        )
    if any(channel.is_bad for channel in chosen):
        notes.append(
            "Some runs have an electrode that channels.tsv marks as bad. They were kept, and their signal "
            "was judged as a kiosk would judge it."
        )
    return replace(recording, warnings=tuple(notes))


def headset_of(run: Run, wanted: Headset | None) -> Headset:
    """Return the kind that `read_for_matching` gives. The file is opened only if no table tells."""
    if run.channels and (choice := channels.for_matching(run.channels.channels, wanted)):
        return choice.headset
    return read_for_matching(run, wanted).profile.headset


def is_all_bad(run: Run, wanted: Headset | None) -> bool:
    """Say whether each electrode that `read_for_matching` would take is marked as bad."""
    listed = run.channels.channels if run.channels else ()
    choice = channels.for_matching(listed, wanted)
    return choice is not None and all(listed[place].is_bad for place in choice.places)


def read_for_answers(run: Run, headset: Headset | None = None) -> Recording:
    """Return a run's samples as the reader of answers needs them, with the cues' times still true.

    A headset's own run is returned as it was recorded. Of any other, a Muse's electrodes are returned if they
    show blinks as a Muse's do, or if `headset` asks for them. Failing that, one electrode is returned as a
    MindWave would send it. Either gets a warning. So do cues that lie outside the recording, and `Run.within`
    drops them.
    """
    recording, chosen, is_own = _read_best_for_answers(run, headset)
    names, notes = listing([channel.name for channel in chosen]), []
    if recording.profile.headset == MINDWAVE.name and not (is_own and _is_like_a_mindwaves(recording)):
        notes.append(
            f"Answers were read from the channel {names} of another device, as if it were a MindWave's."
        )
        recording = _as_a_mindwaves(recording)
    elif not is_own:
        notes.append(f"Answers were read from the channels {names}, as if they were a Muse's.")
        if not ears_show_blinks(recording):
            notes.append(
                "In some runs, blinks do not show best at the ears, as they do on a Muse. Without --headset, "
                "those are read from the forehead."
            )
    if outside := len(run.cues) - len(run.within(recording.seconds).cues):
        if outside == len(run.cues):
            raise DataSetError(
                f"{run.events or run.file}: every cue lies outside the recording, which lasts "
                f"{recording.seconds:g} s. Give each onset in seconds from the first sample."
            )
        notes.append(f"{run.path}: {outside} of its cues lie outside the recording, and were left out.")
    return replace(recording, warnings=tuple(notes))


@dataclass(frozen=True, kw_only=True)
class _RunRecording(Recording):
    """Carries the choice of channels back from a reader, which may run in another process."""

    chosen: list[Channel]
    is_own: bool


@dataclass(frozen=True)
class _RunRequest(Request):
    """Has the reader of any format heed a run's `channels.tsv` and sidecar."""

    run: Run
    is_for_answers: bool
    rank: int = 0  # which of the choices for answers to take
    # These are filled in when the reader asks which channels to read.
    channels_by_label: dict[str, Channel] = field(default_factory=dict)
    choices: list[tuple[list[Channel], bool]] = field(default_factory=list)

    def find_electrodes(self, labels: Sequence[str]) -> tuple[Headset, list[int]] | None:
        known = channels.described(labels, self.run.channels)
        self.channels_by_label.update(zip(labels, known, strict=True))
        if self.is_for_answers:
            ranked = channels.for_answers(known, self.headset)
            choice = ranked[min(self.rank, len(ranked) - 1)] if ranked else None
        else:
            choice = channels.for_matching(known, self.headset)
        if choice is None:
            return None
        self.choices.append(([known[place] for place in choice.places], choice.is_own))
        return choice.headset, choice.places

    def wrong_channels(self, labels: Sequence[str]) -> RecordingError:
        if self.is_for_answers:
            return RecordingError(f"None of its channels ({listing(labels)}) is good EEG; see channels.tsv.")
        known = self.channels_by_label.values()
        return super().wrong_channels([each.name for each in known if each.type in ("EEG", "")])

    def warnings_about_order(self, headset: Headset, labels: Sequence[str]) -> tuple[str, ...]:
        """Judge the channels by their names in `channels.tsv`, which may be better than the file's."""
        return super().warnings_about_order(headset, [self.channels_by_label[each].name for each in labels])

    def check_headset(self, headset: Headset) -> None:
        """Let either kind pass. A data set may hold both, and the caller chooses among its runs."""

    def check_rate(self, rate_hz: float) -> None:
        """Let a laboratory amplifier's rate pass too, since `recording` lowers it."""
        if not MAX_RATE_HZ < rate_hz <= _FASTEST_AMPLIFIER_HZ:
            super().check_rate(rate_hz)

    def unit_of(self, label: str, stated: str) -> str:
        """The file's own unit wins, since converters often write a default into the table."""
        return self.channels_by_label[label].unit if stated.strip() in ("", "n/a") else stated

    def recording(self, headset: Headset, rate_hz: float, source: str, block: Block) -> Recording:
        if not self.choices:
            raise RecordingError("The file is not in the format that its name says; export it again.")
        self.check_rate(rate_hz)
        stated = self.run.rate
        if stated and abs(stated.hz / rate_hz - 1) > _RATE_TOLERANCE:
            raise DataSetError(
                f"{stated.file}: SamplingFrequency is {stated.hz:g}, but {self.run.file.name} is at "
                f"{rate_hz:g} Hz. Correct whichever is wrong."
            )
        block = _with_breaks(block, self.run.breaks, rate_hz)
        chosen, is_own = self.choices[-1]
        if self.is_for_answers and not is_own:
            # An empty electrode is then passed over as a flat one is, and does not have the file refused.
            block.samples[:, ~np.isfinite(block.samples).any(axis=0)] = 0
        if rate_hz > MAX_RATE_HZ:
            block, rate_hz = _resampled(block, rate_hz, USUAL_RATE_HZ[headset]), USUAL_RATE_HZ[headset]
        recording = super().recording(headset, rate_hz, source, block)
        return _RunRecording(recording.profile, recording.block, chosen=chosen, is_own=is_own)


def _read(request: _RunRequest) -> tuple[Recording, list[Channel], bool]:
    """Return the recording, the channels that it was read from, and whether those are a headset's own."""
    file = request.run.file
    for part in (file, *map(file.with_suffix, SAMPLE_FILES)):
        if os.path.lexists(part):
            check_present(part)
    try:
        recording = read_as_requested(file, request)
    except DataSetError:
        raise
    except RecordingError as error:
        raise DataSetError(f"{file}: {error}") from error
    assert isinstance(recording, _RunRecording)
    return Recording(recording.profile, recording.block), recording.chosen, recording.is_own


def _read_best_for_answers(run: Run, headset: Headset | None) -> tuple[Recording, list[Channel], bool]:
    """Read the choices of channels in turn, since only its samples show whether one will do."""
    request = _RunRequest(headset, None, DEFAULT_MAX_BYTES, DEFAULT_MAX_SECONDS, run, is_for_answers=True)
    best = _read(request)
    recording, last_chosen, is_own = best
    is_muse = recording.profile.headset == MUSE.name
    if is_own or (is_muse and (headset == MUSE.name or ears_show_blinks(recording))):
        return best

    best_share = -math.inf if is_muse else live_share(recording)
    for rank in range(1, _MOST_READINGS):
        if best_share >= _LIVE_ENOUGH:
            break
        other = _read(replace(request, rank=rank))
        recording, chosen, _ = other
        if chosen == last_chosen:
            break  # there are no more choices
        last_chosen, share = chosen, live_share(recording)
        if share > best_share + _CLEARLY_MORE_LIVE:
            best, best_share = other, share
    return best


def _with_breaks(block: Block, breaks: Sequence[Break], rate_hz: float) -> Block:
    """Mark the gaps and the lost samples that the events name, in place, and drop fillers from the end."""
    rows = kept = len(block)
    for each in breaks:
        first, end = (
            math.ceil(time * rate_hz - _ROUND_UP_FROM) for time in (each.onset, each.onset + each.seconds)
        )
        if first >= rows or end <= 0:
            continue
        covered = block.samples[max(first, 0) : end]
        if first == end:
            block.gaps[first] = True
        elif np.isnan(covered).any():
            continue  # the file marks the loss itself, and says of which electrodes
        elif end >= rows and first > 0:
            kept = min(kept, first)
        else:
            covered[:] = np.nan
    return block[:kept]


def _is_like_a_mindwaves(recording: Recording) -> bool:
    """Other amplifiers name an electrode Fp1 too, but have another rate or a large offset."""
    has_its_rate = abs(recording.profile.rate_hz / USUAL_RATE_HZ[MINDWAVE.name] - 1) < _RATE_TOLERANCE
    return has_its_rate and abs(float(np.nanmedian(recording.block.samples))) < _MINDWAVE_RANGE_MICROVOLTS


def _as_a_mindwaves(recording: Recording) -> Recording:
    """Return one electrode without its offset, and at a MindWave's rate."""
    block, rate_hz = recording.block, USUAL_RATE_HZ[MINDWAVE.name]
    centred = replace(block, samples=block.samples - np.nanmedian(block.samples))
    resampled = _resampled(centred, recording.profile.rate_hz, rate_hz)
    return replace(recording, profile=replace(recording.profile, rate_hz=rate_hz), block=resampled)


def _resampled(block: Block, from_hz: float, to_hz: float) -> Block:
    """Return the samples at another rate, with each gap and each lost value still at its time."""
    from scipy.signal import resample_poly

    ratio = Fraction(to_hz / from_hz).limit_denominator(_LARGEST_RATIO_TERM)
    is_lost, rows = ~np.isfinite(block.samples), np.arange(len(block))
    if is_lost.all(axis=0).any():
        raise RecordingError("An electrode holds no samples; export the recording again.")
    # The filter would spread a lost value to its neighbours, so a straight line stands in for it.
    columns = zip(block.samples.T, is_lost.T, strict=True)
    filled = np.stack([np.interp(rows, rows[~lost], values[~lost]) for values, lost in columns], axis=1)
    # It would also turn a large offset into a tone.
    offset = np.median(filled, axis=0)
    samples = offset + resample_poly(filled - offset, ratio.numerator, ratio.denominator, padtype="line")
    sources = np.arange(len(samples)) * ratio.denominator // ratio.numerator
    samples[is_lost[sources]] = np.nan
    gaps = np.zeros(len(samples), bool)
    gaps[np.flatnonzero(block.gaps) * ratio.numerator // ratio.denominator] = True
    return Block(samples, block.poor_signal[sources], gaps)
