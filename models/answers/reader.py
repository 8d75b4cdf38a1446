"""Evidence for each cue, from the signal alone. The wearer's answers set the gesture, lag and strength."""

import numpy as np

from models.answers.frames import Framer
from models.answers.gestures import FAINTEST, Onsets, find_gestures
from models.windows import Array, SignalSpec

# From a cue to the usual onset: the page, the wearer and the link together. It may be one pace longer.
_LEAST_LAG_SECONDS = 0.2
_EARLIEST_SECONDS = 0.05
_PUNCTUAL_SECONDS = 0.3  # further than this from the usual lag, a gesture counts as weaker
_MOST_MISTIMED = 1.5  # as a logarithm of strength
_APART = 3  # a gesture so many times weaker than all the answers is not one of them
_LOWEST_CUT = 0.7
_HIGHEST_CUT_SHARE = 0.6  # of the usual answer, so that answering every cue reads as just that
_RIVALS = 3  # the cues just below the answers, by which a reading's clarity is judged
_MIXING_HANDICAP = 0.12  # mixing gestures also mixes their false alarms
_GESTURE_SECONDS = (-0.4, 1.4)  # around an onset
_UNHEARD_SHARE = 1 / 3
_UNHEARD_EVIDENCE = -0.1  # most cues get no answer


class AnswerReader(Framer):
    def __init__(self, spec: SignalSpec) -> None:
        super().__init__(spec)
        self._channels = spec.channels

    def evidence(self, cues: Array, pace: float, answers: int) -> Array:
        """From -1, surely no answer, to 1. About `answers` of the cues should have one."""
        findings = find_gestures(self.frames, self._channels)
        findings.append(_any_of(findings))
        readings = [
            _weighed(*_slots(each, cues, pace, answers), answers, each.cut_share) for each in findings
        ]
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
        """The start and end of everything that may be an answer, whether or not it counts as one."""
        onsets = _any_of(find_gestures(self.frames, self._channels))
        return np.asarray(onsets.times[onsets.strengths >= 1, None] + _GESTURE_SECONDS)


def _any_of(findings: list[Onsets]) -> Onsets:
    return Onsets(
        np.concatenate([each.times for each in findings]),
        np.concatenate([each.strengths for each in findings]),
        np.any([each.heard for each in findings], axis=0),
        min(each.cut_share for each in findings),
    )


def _slots(onsets: Onsets, cues: Array, pace: float, answers: int) -> tuple[Array, Array]:
    """For each cue, the logarithm of the strongest onset that can be its answer, and that onset's lag."""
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


def _weighed(logs: Array, lags: Array, answers: int, cut_share: float) -> Array:
    usual_lag = np.median(lags[np.argsort(logs)[-answers:]])
    logs = logs - (np.abs(lags - usual_lag) / _PUNCTUAL_SECONDS - 1).clip(0, _MOST_MISTIMED)
    ranked = np.sort(logs)[::-1]
    usual, idle = np.median(ranked[:answers]), np.median(ranked[answers:])
    cut = min(idle + cut_share * (usual - idle), usual + np.log(_HIGHEST_CUT_SHARE))
    weakest, runner_up = ranked[answers - 1 : answers + 1]
    if weakest - runner_up > np.log(_APART):
        cut = max(cut, (weakest + runner_up) / 2)
    return np.asarray(np.tanh(logs - max(cut, np.log(_LOWEST_CUT))))
