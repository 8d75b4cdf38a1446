"""Han 2015, "Person Identification and Authentication with Short-time measured Electroencephalography".

Each channel, or pair of channels, is a voter with a spectrum of its own for every 10 s segment.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from models.engine import FREQUENCIES_HZ, channel_pairs
from models.errors import UnsuitableMethodError
from models.features.spectral import TINY, coherence
from models.methods.base import Identifier, Method, Visits
from models.methods.extras import holding, rows_of, usable_part, waveform_of, with_extra
from models.windows import Array, Windows

LOW_HZ, HIGH_HZ = 1, 40
SEGMENT_WINDOWS = 19
NEIGHBOURS = 5
VOTE_RATIO = 0.7
# Fisher's transform is infinite at 1, which one window, or two bridged electrodes, would give.
_HIGHEST_COHERENCE = 0.999


def segments_of(rows: Array) -> list[Array]:
    return np.array_split(rows, max(1, round(len(rows) / SEGMENT_WINDOWS)))


def fisher_coherence(waveform: Array) -> Array:
    return np.asarray(np.arctanh(coherence(waveform, LOW_HZ, HIGH_HZ).clip(max=_HIGHEST_COHERENCE)))


def stable_voters(visits: Sequence[Array]) -> Array:
    """The half of the voters whose F ratio over visits is lowest; all of them until it can be estimated."""
    pooled = np.concatenate(visits)
    voters = pooled.shape[1]
    if not 1 < len(visits) < len(pooled):
        return np.arange(voters)
    between = sum(len(visit) * np.sum((visit.mean(0) - pooled.mean(0)) ** 2, axis=-1) for visit in visits)
    within = sum(np.sum((visit - visit.mean(0)) ** 2, axis=(0, 2)) for visit in visits)
    # The degrees of freedom are the same for every voter, so they do not affect the order.
    return np.sort(np.argsort(between / (within + TINY))[: (voters + 1) // 2])


def _distances(these: Array, those: Array) -> Array:
    """Euclidean, indexed by a segment of each and the voter."""
    return np.asarray(np.linalg.norm(these[:, None] - those[None], axis=-1))


@dataclass(frozen=True)
class Template:
    segments: Array  # segment, voter, frequency
    voters: Array  # those that take part
    limit: float  # of the published rule


class Vote(Method[Template]):
    has_published_rule = True
    picks_stable_voters: ClassVar[bool] = False

    @abstractmethod
    def describe(self, visits: Visits) -> list[Array]:
        """For each visit that the method can use, an array indexed by segment, voter and frequency."""

    def enrol(self, visits: Visits, others: Sequence[Visits] = ()) -> Template:
        described = self.describe(visits)
        segments = np.concatenate(described)
        voters = stable_voters(described) if self.picks_stable_voters else np.arange(segments.shape[1])
        segments = segments[:, voters]
        # The thesis tunes its limit on its test data. This one just admits each enrolment segment.
        own = [
            self._deciding_distance(np.delete(segments, index, axis=0), segments[index : index + 1])
            for index in range(len(segments) if len(segments) > 1 else 0)
        ]
        return Template(segments, voters, max(own, default=0.0))

    def score(self, template: Template, probe: Windows) -> float:
        return float(self.score_all([template], probe)[0])

    def score_all(self, templates: Sequence[Template], probe: Windows) -> Array:
        (segments,) = self.describe([probe])
        return np.array(
            [
                -self._deciding_distance(template.segments, segments[:, template.voters])
                for template in templates
            ]
        )

    def published_decision(self, template: Template, probe: Windows) -> bool:
        return -self.score(template, probe) <= template.limit

    def train_identifier(self, people: Sequence[Visits]) -> Identifier:
        described = [np.concatenate(self.describe(visits)) for visits in people]
        known = np.concatenate(described)
        owners = np.repeat(np.arange(len(people)), [len(segments) for segments in described])

        def identifier(probe: Windows) -> int:
            distances = _distances(known, self.describe([probe])[0]).reshape(len(known), -1)
            neighbours = owners[distances.argsort(axis=0)[:NEIGHBOURS]]
            # A voter's tie goes to its nearest neighbour, and a tie of voters to the closest of them.
            votes = np.array([_commonest(column) for column in neighbours.T])
            return _commonest(votes[distances.min(axis=0).argsort()])

        return identifier

    @staticmethod
    def _deciding_distance(enrolled: Array, probe: Array) -> float:
        """The least limit within which more than the vote ratio of the voters lie."""
        nearest = np.sort(_distances(enrolled, probe), axis=0)[:NEIGHBOURS]
        by_voter = np.sort(nearest.mean(axis=(0, 1)))
        return float(by_voter[int(VOTE_RATIO * len(by_voter))])


def _commonest(labels: Array) -> int:
    """The earliest, among those that occur most."""
    return int(labels[np.bincount(labels)[labels].argmax()])


class SpectrumVote(Vote):
    name = "psd-vote"

    def describe(self, visits: Visits) -> list[Array]:
        # The mean of the engine's windows is Welch's estimate.
        spectra = [usable_part(visit).power[..., np.less_equal(FREQUENCIES_HZ, HIGH_HZ)] for visit in visits]
        return [
            10
            * np.log10(np.array([segment.mean(axis=0, dtype=float) for segment in segments_of(rows)]) + TINY)
            for rows in spectra
        ]


class CoherenceVote(Vote):
    name = extra = "coherence-vote"
    picks_stable_voters = True

    def prepare(self, windows: Windows) -> Windows:
        """Each window's row is its segment's coherence: finer cross-spectra would give the waveform away."""
        pairs = _require_pairs(windows)
        waveform = waveform_of(windows)
        rows = np.zeros((len(windows), pairs, 2 * (HIGH_HZ - LOW_HZ) + 1))
        for segment in segments_of(np.flatnonzero(windows.usable)):
            if len(segment):
                rows[segment] = fisher_coherence(waveform[segment])
        return with_extra(windows, self.extra, rows)

    def describe(self, visits: Visits) -> list[Array]:
        _require_pairs(visits[0])
        return [
            np.array([segment.mean(axis=0) for segment in segments_of(rows_of(visit, self.extra))])
            for visit in holding(visits, self.extra)
        ]


def _require_pairs(windows: Windows) -> int:
    if pairs := len(channel_pairs(len(windows.spec.channels))):
        return pairs
    raise UnsuitableMethodError(
        "coherence-vote compares pairs of electrodes, and there is only one. Use psd-vote, or a Muse."
    )
