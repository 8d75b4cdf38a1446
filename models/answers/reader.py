"""Weighs, for each cue, the evidence that the wearer answered it.

Nothing is known of the wearer beforehand. Their strongest gestures show which kind they use, how strong it is
and how long after a cue it comes.
"""

import numpy as np

from models.answers.frames import Framer
from models.answers.gestures import FAINTEST, Onsets, find_gestures
from models.windows import Array, SignalSpec

# The lag is the time from a cue to its answer's onset, with the delays of the page, the wearer and the link.
# A wearer's usual lag is taken to lie between this and one pace more.
_LEAST_LAG_SECONDS = 0.2
_EARLIEST_SECONDS = 0.05  # a gesture sooner after a cue is no answer to it
_PUNCTUAL_SECONDS = 0.3  # further than this from the usual lag, a gesture counts as weaker
_MOST_MISTIMED = 1.5  # how much weaker it can count, as a logarithm of strength
_APART = 3  # a gesture so many times weaker than all the answers is not one of them
# The cut is the strength above which a gesture counts as an answer.
_LOWEST_CUT = 0.7
_HIGHEST_CUT_SHARE = 0.6  # of the usual answer, so that answering every cue reads as just that
_RIVALS = 3  # the cues just below the answers, by which a reading's clarity is judged
_MIXING_HANDICAP = 0.12  # mixing gestures also mixes their false alarms
_GESTURE_SECONDS = (-0.4, 1.4)  # around an onset
# A cue with more than this share of its time unheard may have had an answer that was missed, so its evidence
# is raised to at least the second figure. That is still below zero, since most cues get no answer.
_UNHEARD_SHARE = 1 / 3
_UNHEARD_EVIDENCE = -0.1


class AnswerReader(Framer):
    """Takes a challenge's samples through `push`, and reads the answers in all that it has heard so far."""

    def __init__(self, spec: SignalSpec) -> None:
        super().__init__(spec)
        self._channels = spec.channels

    def evidence(self, cues: Array, pace: float, answers: int) -> Array:
        """Return the evidence for each cue, from -1 if it surely had no answer to 1 if it surely had one.

        The signal is read once for each kind of gesture and once for all kinds together. The reading that
        sets the answers most clearly apart from the other cues is returned.

        Args:
            cues: When each cue was given, in seconds from the first sample, in rising order.
            pace: The seconds for which each cue is shown.
            answers: About how many of the cues should have an answer. It must be fewer than all of them.
        """
        findings = find_gestures(self.frames, self._channels)
        findings.append(_any_of(findings))
        readings = []
        for onsets in findings:
            log_strengths, lags = _match_to_cues(onsets, cues, pace, answers)
            readings.append(_weigh(log_strengths, lags, answers, onsets.cut_share))

        ranked = np.sort(readings)[:, ::-1]
        clarity = ranked[:, :answers].sum(axis=1) - ranked[:, answers : answers + _RIVALS].sum(axis=1) / 2
        clarity[-1] -= _MIXING_HANDICAP * answers
        chosen = int(clarity.argmax())
        evidence = readings[chosen]

        during = self.frames.times - cues[:, None]
        in_slot = (during > 0) & (during < pace)
        unheard = (in_slot & ~findings[chosen].heard).sum(axis=1) > _UNHEARD_SHARE * in_slot.sum(axis=1)
        return np.where(unheard, evidence.clip(_UNHEARD_EVIDENCE), evidence)

    def gesture_spans(self) -> Array:
        """Return the start and end of everything that may be an answer, whether or not it counts as one.

        The result has the shape (gestures, 2), in seconds from the first sample.
        """
        onsets = _any_of(find_gestures(self.frames, self._channels))
        return np.asarray(onsets.times[onsets.strengths >= 1, None] + _GESTURE_SECONDS)


def _any_of(findings: list[Onsets]) -> Onsets:
    """Merge several kinds of gesture into one, for a wearer who does not keep to a single kind."""
    return Onsets(
        np.concatenate([each.times for each in findings]),
        np.concatenate([each.strengths for each in findings]),
        np.any([each.heard for each in findings], axis=0),
        min(each.cut_share for each in findings),
    )


def _match_to_cues(onsets: Onsets, cues: Array, pace: float, answers: int) -> tuple[Array, Array]:
    """Return for each cue the log strength of the strongest gesture that can be its answer, and its lag.

    Each cue has a slot of one pace, placed around the wearer's usual lag. A cue with no gesture in its slot
    gets the strength `FAINTEST` and the usual lag.
    """
    asked = onsets.times > cues[0]
    times, strengths = onsets.times[asked], onsets.strengths[asked]
    strongest = times[np.argsort(strengths)[-answers:]]
    # An answer may come after the next cue, so lags are averaged around a circle of one pace.
    turns = (strongest - cues[np.searchsorted(cues, strongest) - 1]) / pace
    lag = pace * np.angle(np.exp(2j * np.pi * turns).sum()) / (2 * np.pi)
    lag = (lag - _LEAST_LAG_SECONDS) % pace + _LEAST_LAG_SECONDS
    opens = cues + max(_EARLIEST_SECONDS, lag - pace / 2)
    owners = np.searchsorted(opens, times) - 1
    best, lags = np.full(len(cues), FAINTEST), np.full(len(cues), lag)
    for owner, time, strength in zip(owners, times, strengths, strict=True):
        if owner >= 0 and time < opens[owner] + pace and strength > best[owner]:
            best[owner], lags[owner] = strength, time - cues[owner]
    return np.log(best), lags


def _weigh(logs: Array, lags: Array, answers: int, cut_share: float) -> Array:
    """Turn each cue's log strength and lag into evidence, by how far the strength is above or below a cut.

    A mistimed gesture is first weakened. The cut lies between the usual answer and the usual idle cue.
    """
    usual_lag = np.median(lags[np.argsort(logs)[-answers:]])
    logs = logs - (np.abs(lags - usual_lag) / _PUNCTUAL_SECONDS - 1).clip(0, _MOST_MISTIMED)
    ranked = np.sort(logs)[::-1]
    usual, idle = np.median(ranked[:answers]), np.median(ranked[answers:])
    cut = min(idle + cut_share * (usual - idle), usual + np.log(_HIGHEST_CUT_SHARE))
    weakest, runner_up = ranked[answers - 1 : answers + 1]
    if weakest - runner_up > np.log(_APART):
        cut = max(cut, (weakest + runner_up) / 2)
    return np.asarray(np.tanh(logs - max(cut, np.log(_LOWEST_CUT))))
