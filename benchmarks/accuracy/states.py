"""Scores by what the wearer was doing, at enrolment and later."""

from collections import defaultdict
from itertools import permutations

from authd.evaluation.experiment import Experiment
from models.methods.base import unfamiliar

# The sets in which people did more than one of these, and the state that each of their tasks stands for.
STATES = {
    "forehead-days": {
        f"{task}-eyes-{eyes}": f"eyes {eyes}"
        for task in ("count", "passthought")
        for eyes in ("open", "closed")
    },
    "muse-states": {"relaxed": "relaxed", "neutral": "alert", "concentrating": "alert"},
}
_LEAST_SECONDS = 8
# Whether the wearer was the rightful one, and their score.
Scored = tuple[bool, float]


def by_state(experiment: Experiment) -> dict[str, list[Scored]]:
    """Each recording of the day of enrolment is a template for each other one."""
    states, scored = STATES.get(experiment.dataset.name, {}), defaultdict(list)
    for kiosk in experiment.kiosks:
        method = kiosk.method
        recordings = [
            (
                person,
                states[take.entry.task],
                method.enrol([heard]),
                heard.first(experiment.schedule.looks[-1]),
            )
            for person in kiosk.people
            for take in experiment.dataset.people[person]
            if take.entry.task in states and take.entry.day == 0 and take.spectra.has(_LEAST_SECONDS)
            if not unfamiliar(method, heard := take.spectra.first(experiment.protocol.enroll_seconds))
        ]
        for (claimed, enrolled, template, _), (wearer, tested, _, probe) in permutations(recordings, 2):
            label = f"{enrolled} both times" if enrolled == tested else "one of each"
            scored[label].append((claimed == wearer, method.score(template, probe)))
    return dict(sorted(scored.items()))
