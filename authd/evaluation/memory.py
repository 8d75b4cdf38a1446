"""How well people remembered their pictures when they came back."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

from authd.bids.data_set import Sitting
from authd.evaluation.intervals import pooled_share
from models.metrics import Estimate


@dataclass(frozen=True)
class Recall:
    """How people did when they were asked to pick their pictures from the deck, before any reminder."""

    people: int
    asked: int
    all_remembered: int
    pictures: int
    pictures_remembered: int
    all_rate: Estimate
    picture_rate: Estimate


@dataclass(frozen=True)
class Memory:
    overall: Recall
    later_day: Recall | None  # without the sittings that followed another on the same day
    by_person: dict[str, Recall]


def on_a_new_day(sittings: Sequence[Sitting]) -> set[Sitting]:
    """Return the sittings that came a day or more after their person's last, given each person's in order.

    Every sitting shows the pictures again, so a second one on the same day tests no lasting memory.
    """
    return {now for last, now in pairwise(sittings) if now.person == last.person and now.day > last.day}


def score_memory(sittings: Sequence[Sitting], new_days: Collection[Sitting]) -> Memory | None:
    """Return the figures of the sittings that asked for the pictures, or None if none did."""
    asked = [sitting for sitting in sittings if sitting.pictures and sitting.recalled is not None]
    if not asked:
        return None
    later = [sitting for sitting in asked if sitting in new_days]
    by_person = defaultdict(list)
    for sitting in asked:
        by_person[sitting.person].append(sitting)
    return Memory(
        overall=_recall(asked),
        later_day=_recall(later) if later else None,
        by_person={person: _recall(by_person[person]) for person in sorted(by_person)},
    )


def _recall(sittings: Sequence[Sitting]) -> Recall:
    people = [sitting.person for sitting in sittings]
    knew_all = [sitting.recalled == sitting.pictures for sitting in sittings]
    knew_picture, owners = [], []
    for sitting in sittings:
        for picture in sitting.pictures or ():
            knew_picture.append(picture in (sitting.recalled or ()))
            owners.append(sitting.person)
    return Recall(
        people=len(set(people)),
        asked=len(sittings),
        all_remembered=sum(knew_all),
        pictures=len(knew_picture),
        pictures_remembered=sum(knew_picture),
        all_rate=pooled_share(knew_all, people),
        picture_rate=pooled_share(knew_picture, owners),
    )
