"""Who is tested against whom, so that no model or threshold has seen the impostor of its trial."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from authd.evaluation.dataset import Dataset, Take
from authd.evaluation.manifest import MissingRoleError, NothingToTestError
from authd.evaluation.protocol import Enrolments, Probe, Protocol, Track, cut_attempts, cut_probes, quietly
from models.calibration import automatic_threshold, shipped_threshold, site_evidence
from models.errors import TooFewPeopleError, UnsupportedTargetError
from models.methods.base import Method, Visits, unfamiliar
from models.population.fit import fit_prior
from models.sequential import schedule_for

# Up to this many people, each impostor is left out of the site's evidence alone; beyond it, in groups.
_SMALL_SITE = 8


@dataclass(frozen=True, eq=False)
class Kiosk:
    """A group of people who are tried against one another."""

    method: Method[Any]
    people: tuple[str, ...]
    templates: dict[str, Any]  # of those among them who enrolled
    others: Sequence[Visits]  # what the templates learned from
    site: tuple[str, ...]  # the enrolled people who may serve as evidence for a threshold


@dataclass(frozen=True)
class Thresholds:
    """None where there is none to be had."""

    configured: float | None
    shipped: float | None


def strangers(tested: Dataset, fitting: Sequence[Dataset]) -> list[Dataset]:
    """The fitting sets without anyone who has the name, or a recording, of a tested or earlier person."""
    seen = {take.checksum for take in tested.takes}
    names = {person.casefold() for person in tested.people}
    kept: dict[str, Dataset] = {}
    for dataset in fitting:
        people = {
            person: takes
            for person, takes in dataset.people.items()
            if person.casefold() not in names and seen.isdisjoint(take.checksum for take in takes)
        }
        seen.update(take.checksum for takes in people.values() for take in takes)
        name = dataset.name
        while name in kept or name == tested.name:
            name += "'"
        if people:
            kept[name] = Dataset(name, people)
    return list(kept.values())


class Experiment:
    """One method on one set. `fitting` is None for the shipped prior, else the `strangers` to refit on."""

    def __init__(
        self,
        dataset: Dataset,
        method: Method[Any],
        protocol: Protocol,
        fitting: Sequence[Dataset] | None = None,
        track: Track = quietly,
    ) -> None:
        self.dataset, self.method, self.protocol, self.fitting = dataset, method, protocol, fitting
        self.schedule = schedule_for(protocol.probe_seconds, protocol.max_probe_seconds, method)
        self._track = track
        self.enrolments = Enrolments()
        self.probes: list[Probe] = []
        for person in self.track(list(dataset.people), "reading"):
            self._cut(person)
        if not self.enrolments.visits:
            fact = f"Nobody in {dataset.name} could be enrolled."
            if cause := next(iter(self.enrolments.failures.values()), None):
                raise NothingToTestError(f"{fact} {cause}")
            raise MissingRoleError(fact, "enroll", "Give some rows the role enroll.")
        if not self.probes:
            fact = f"{dataset.name} has no probe row of {protocol.probe_seconds:g} s or more."
            raise MissingRoleError(fact, "probe", "Give some rows the role probe, or lower --probe-seconds.")
        # Why a threshold was not to be had, each reason once.
        self.threshold_faults: dict[str, None] = {}
        self._thresholds: dict[tuple[Method[Any], tuple[str, ...]], Thresholds] = {}

    def _cut(self, person: str) -> None:
        """Read one person's files, and keep their enrolment and probes but none of the raw signal.

        Rows that are not tested are read too, so that any broken file is reported.
        """
        takes = self.dataset.people[person]
        with ExitStack() as in_memory:
            for take in takes:
                in_memory.enter_context(take.held(keep_spectra=self._will_need_spectra(take)))
            self.enrolments.add(person, takes, self.protocol, self.method)
            self.probes += cut_probes(takes, self.protocol.probe_seconds, self.method)

    def _will_need_spectra(self, take: Take) -> bool:
        """A refit learns from every row, and a quick method always goes on to whole attempts."""
        refits = self.fitting is not None and self.method.uses_prior
        return refits or (self.method.is_quick and take.entry.role == "probe")

    def captures(self, person: str) -> list[Probe]:
        """Cut a person's probe rows into whole attempts, with the waveform if the method needs it."""
        waveform = bool(self.method.extra)
        return list(cut_attempts(self.dataset.people[person], self.protocol, waveform=waveform))

    def track(self, items: Sequence[Any], step: str) -> Iterator[Any]:
        yield from self._track(items, f"{self.method.name}: {step}")

    @property
    def in_halves(self) -> bool:
        return self.fitting is not None or self.method.others_needed > 0

    @cached_property
    def kiosks(self) -> list[Kiosk]:
        if not self.in_halves:
            return [self._kiosk(tuple(self.dataset.people), ())]
        enrolled, needed = len(self.enrolments.visits), max(2 * self.method.others_needed, 3)
        if enrolled < needed:
            raise TooFewPeopleError(
                f"Testing {self.method.name} in two halves needs {needed} enrolled people, and "
                f"{self.dataset.name} has {enrolled}. Add people, or test all against all: a method that "
                "learns from nobody else, without --refit."
            )
        halves = [self._halves(split) for split in range(self.protocol.splits)]
        return [self._kiosk(*pair) for one, other in halves for pair in ((one, other), (other, one))]

    def _halves(self, split: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Random, but with those who can enrol and those who return shared out evenly."""
        names = sorted(self.dataset.people)
        returning = {probe.entry.person for probe in self.probes}
        order = [names[index] for index in np.random.default_rng(split).permutation(len(names))]
        order.sort(key=lambda name: (name not in self.enrolments.visits, name not in returning))
        return tuple(order[::2]), tuple(order[1::2])

    def _kiosk(self, people: tuple[str, ...], rest: tuple[str, ...]) -> Kiosk:
        visits = self.enrolments.visits
        method, site = self.method, tuple(visits)
        if self.fitting is not None and method.uses_prior:
            same_headset = [each for each in self.fitting if each.headset == self.dataset.headset]
            sets = {each.name: each.for_fitting() for each in same_headset}
            sets[self.dataset.name] = self.dataset.for_fitting(rest)
            method = method.with_priors({self.dataset.headset: fit_prior(self.dataset.headset, sets)})
            # The prior knows the other half, whose scores would therefore flatter it.
            site = tuple(name for name in site if name in people)
        refused = {
            name: why for name in people if name in visits and (why := unfamiliar(method, visits[name]))
        }
        self.enrolments.failures.update(refused)
        enrolled = tuple(name for name in visits if name in people and name not in refused)
        site = tuple(name for name in site if name not in refused)
        if not site:
            raise NothingToTestError(
                f"Nobody in {self.dataset.name} could be enrolled. {max(refused.values())}"
            )
        others = [[visits[name]] for name in rest if name in visits and method.others_needed]
        templates = {name: method.enrol([visits[name]], others) for name in self.track(enrolled, "enrolling")}
        return Kiosk(method, people, templates, others, site)

    def thresholds(self, kiosk: Kiosk, wearer: str) -> Thresholds:
        """What the daemon would use at a site that has never seen this wearer."""
        if self.protocol.threshold is not None:
            return Thresholds(self.protocol.threshold, None)
        key = (kiosk.method, _site_without(kiosk, wearer))
        if key not in self._thresholds:
            self._thresholds[key] = self._calibrate(*key)
        return self._thresholds[key]

    def _calibrate(self, method: Method[Any], site: tuple[str, ...]) -> Thresholds:
        try:
            evidence = site_evidence(method, [[self.enrolments.visits[name]] for name in site], self.schedule)
        except TooFewPeopleError:
            evidence = None
        asked = (method, self.dataset.headset, self.schedule, self.protocol.target_far)
        try:
            return Thresholds(automatic_threshold(*asked, evidence), shipped_threshold(*asked))
        except (TooFewPeopleError, UnsupportedTargetError) as error:
            self.threshold_faults[str(error)] = None
            return Thresholds(None, None)


def _site_without(kiosk: Kiosk, wearer: str) -> tuple[str, ...]:
    if wearer not in kiosk.site:
        return kiosk.site
    # Each group costs a calibration, and that of a method which learns from others trains a model per person.
    most = math.inf if len(kiosk.site) <= _SMALL_SITE else 2 if kiosk.method.others_needed else 4
    position = kiosk.site.index(wearer)
    return tuple(name for index, name in enumerate(kiosk.site) if index % most != position % most)
