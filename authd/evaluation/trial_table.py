"""Many probes' trials as columns of numbers, for counting and resampling."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from authd.evaluation.trials import ProbeTrials
from models.windows import Array

UNDECIDED = -1


@dataclass(frozen=True, eq=False)
class Pairs:
    """Each pair of a person claimed and a wearer that some trials have.

    A bootstrap over people gives all of a pair's trials one weight, so it need only weigh the pairs.
    """

    claimed: Array
    wearer: Array
    of_trial: Array  # for each trial, the position of its pair

    def count(self, events: Array) -> Array:
        """Return, for each pair, in how many of its trials `events` is true."""
        return np.bincount(self.of_trial, weights=events)


@dataclass(frozen=True, eq=False)
class TrialTable:
    """Trials, with a row in each array for each of them. A person is given by their position in `names`."""

    names: tuple[str, ...]  # in alphabetical order
    claimed: Array
    wearer: Array
    probe: Array  # a number for each probe, which is the same in every split
    refused: Array
    scored: Array
    score: Array  # minus infinity if not scored, which every threshold rejects
    accepted: Array  # 1, 0 or UNDECIDED
    accepted_as_shipped: Array

    @classmethod
    def of(cls, trials: Sequence[ProbeTrials]) -> "TrialTable":
        names = sorted({each.person for each in trials}.union(*(each.claims for each in trials)))
        people = {name: number for number, name in enumerate(names)}
        probes = {each.probe: number for number, each in enumerate(trials)}
        sizes = [len(each.claims) for each in trials]

        def repeated(values: Sequence[int], dtype: type) -> Array:
            return np.array(values, dtype).repeat(sizes)

        def joined(arrays: Sequence[Array | None], missing: float, dtype: type) -> Array:
            column: Array = np.full(sum(sizes), missing, dtype)
            for rows, values in zip(np.split(column, np.cumsum(sizes, dtype=int)), arrays, strict=False):
                if values is not None:
                    rows[:] = values
            return column

        return cls(
            tuple(names),
            claimed=np.fromiter((people[name] for each in trials for name in each.claims), np.int32),
            wearer=repeated([people[each.person] for each in trials], np.int32),
            probe=repeated([probes[each.probe] for each in trials], np.int32),
            refused=repeated([each.refused for each in trials], bool),
            scored=repeated([each.scores is not None for each in trials], bool),
            score=joined([each.scores for each in trials], -np.inf, float),
            accepted=joined([each.accepted for each in trials], UNDECIDED, np.int8),
            accepted_as_shipped=joined([each.accepted_as_shipped for each in trials], UNDECIDED, np.int8),
        )

    def __len__(self) -> int:
        return len(self.claimed)

    def where(self, chosen: Array) -> "TrialTable":
        """Return the trials for which `chosen` is true."""
        if chosen.all():
            return self  # a large study's table is not worth copying
        rows = np.flatnonzero(chosen)
        columns = [field.name for field in fields(self) if field.name != "names"]
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})

    @property
    def genuine(self) -> Array:
        return np.asarray(self.claimed == self.wearer)

    def count(self, *, genuine: bool) -> int:
        """Count the trials of one kind. One that several splits repeat is counted once."""
        chosen = self.genuine == genuine
        shape = (self.probe.max(initial=0) + 1, len(self.names))
        was_tried = np.zeros(shape, bool)
        was_tried[self.probe[chosen], self.claimed[chosen]] = True
        return int(np.count_nonzero(was_tried))

    def pairs(self) -> Pairs:
        keys, of_trial = np.unique(self.claimed * len(self.names) + self.wearer, return_inverse=True)
        claimed, wearer = np.divmod(keys, len(self.names))
        return Pairs(claimed, wearer, of_trial)
