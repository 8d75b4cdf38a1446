"""Han 2015, "Person Identification and Authentication with Short-time measured Electroencephalography".

A capture is cut into segments of 10 s. Each channel, or pair of channels, is a voter with a spectrum of its
own for every segment. A probe matches when most voters find its spectra close to the enrolled ones.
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
SEGMENT_WINDOWS = 19  # 10 s of half-overlapping windows
NEIGHBOURS = 5  # a voter goes by so many of the nearest enrolled segments
VOTE_RATIO = 0.7  # more than this share of the voters must agree
# Fisher's transform is infinite at 1, which one window, or two bridged electrodes, would give.
_HIGHEST_COHERENCE = 0.999


def segments_of(rows: Array) -> list[Array]:
    """Split an array with a row per window into equal segments of about 10 s, and at least one."""
    return np.array_split(rows, max(1, round(len(rows) / SEGMENT_WINDOWS)))


def fisher_coherence(waveform: Array) -> Array:
    """Return Fisher's transform of each pair's coherence over these windows, as (pairs, 0.5 Hz bins)."""
    return np.asarray(np.arctanh(coherence(waveform, LOW_HZ, HIGH_HZ).clip(max=_HIGHEST_COHERENCE)))


def stable_voters(visits: Sequence[Array]) -> Array:
    """Return the indices of the half of the voters that change least from visit to visit.

    Each visit has the shape (segments, voters, frequencies). Change is measured by the F ratio of the
    variance between visits to that within them. That takes two visits, one of them with two segments, and
    with less every voter is returned.
    """
    pooled = np.concatenate(visits)
    voters = pooled.shape[1]
    if not 1 < len(visits) < len(pooled):
        return np.arange(voters)
    between = sum(len(visit) * np.sum((visit.mean(0) - pooled.mean(0)) ** 2, axis=-1) for visit in visits)
    within = sum(np.sum((visit - visit.mean(0)) ** 2, axis=(0, 2)) for visit in visits)
    # The degrees of freedom are the same for every voter, so they do not affect the order.
    return np.sort(np.argsort(between / (within + TINY))[: (voters + 1) // 2])


def _distances(these: Array, those: Array) -> Array:
    """Return the Euclidean distances between two sets of segments, of shape (these, those, voters)."""
    return np.asarray(np.linalg.norm(these[:, None] - those[None], axis=-1))


@dataclass(frozen=True)
class Template:
    """One person's enrolled spectra.

    Attributes:
        segments: The spectra, of shape (segments, voters that take part, frequencies).
        voters: The indices of those voters among all the channels or pairs.
        limit: The greatest distance that the published rule accepts.
    """

    segments: Array
    voters: Array
    limit: float


class Vote(Method[Template]):
    """The voting that both of the thesis's methods share. A subclass says what the voters' spectra are.

    The score is minus the smallest limit on distance at which the probe would win the vote.
    """

    has_published_rule = True
    picks_stable_voters: ClassVar[bool] = False

    @abstractmethod
    def describe(self, visits: Visits) -> list[Array]:
        """Return an array of shape (segments, voters, frequencies) for each visit that the method can use."""

    def enrol(self, visits: Visits, others: Sequence[Visits] = ()) -> Template:
        described = self.describe(visits)
        segments = np.concatenate(described)
        voters = stable_voters(described) if self.picks_stable_voters else np.arange(segments.shape[1])
        segments = segments[:, voters]
        return Template(segments, voters, self._limit(segments))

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
        """Accept if more than `VOTE_RATIO` of the voters are within the template's limit."""
        return -self.score(template, probe) <= template.limit

    def train_identifier(self, people: Sequence[Visits]) -> Identifier:
        """Let each voter name the owner of most of its nearest segments, and choose the person most named."""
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

    def _limit(self, segments: Array) -> float:
        """Return the smallest limit at which each enrolled segment passes against the rest, or 0 if alone.

        The thesis tunes its limit on its test data, which a kiosk does not have.
        """
        if len(segments) < 2:
            return 0.0
        return max(
            self._deciding_distance(np.delete(segments, index, axis=0), segments[index : index + 1])
            for index in range(len(segments))
        )

    @staticmethod
    def _deciding_distance(enrolled: Array, probe: Array) -> float:
        """Return the smallest limit within which more than `VOTE_RATIO` of the voters lie.

        A voter's distance is the mean from each of the probe's segments to its nearest enrolled ones.
        """
        nearest = np.sort(_distances(enrolled, probe), axis=0)[:NEIGHBOURS]
        by_voter = np.sort(nearest.mean(axis=(0, 1)))
        return float(by_voter[int(VOTE_RATIO * len(by_voter))])


def _commonest(labels: Array) -> int:
    """Return the label that occurs most often. A tie goes to the one that comes first."""
    return int(labels[np.bincount(labels)[labels].argmax()])


class SpectrumVote(Vote):
    """Each electrode votes with its power spectrum in decibels. The stored spectra are enough for that."""

    name = "psd-vote"

    def describe(self, visits: Visits) -> list[Array]:
        described = []
        for visit in visits:
            power = usable_part(visit).power[..., FREQUENCIES_HZ <= HIGH_HZ]
            # The mean of the engine's windows is Welch's estimate.
            by_segment = np.array([segment.mean(axis=0, dtype=float) for segment in segments_of(power)])
            described.append(10 * np.log10(by_segment + TINY))
        return described


class CoherenceVote(Vote):
    """Each pair of electrodes votes with its coherence, so the headset must have more than one."""

    name = extra = "coherence-vote"
    picks_stable_voters = True

    def prepare(self, windows: Windows) -> Windows:
        """Keep each segment's coherence, repeated as the row of each of its windows.

        Each window's own cross-spectra are not kept, because at this resolution they would give the waveform
        away.
        """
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
    """Return the number of pairs of electrodes, or raise `UnsuitableMethodError` if there are none."""
    if pairs := len(channel_pairs(len(windows.spec.channels))):
        return pairs
    raise UnsuitableMethodError(
        "coherence-vote compares pairs of electrodes, and there is only one. Use psd-vote, or a Muse."
    )
