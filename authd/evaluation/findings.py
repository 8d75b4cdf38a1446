"""Takes a manifest or a BIDS data set through every part of `evaluate`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from authd.bids.cue_checks import check_cue_tables, ignored_events, warnings_about_cues
from authd.bids.data_set import DataSet, DataSetError, Run
from authd.bids.samples import headset_of, read_for_answers
from authd.errors import AuthdError
from authd.evaluation import results
from authd.evaluation.alignment import Alignment
from authd.evaluation.answers import Answers, warnings_about
from authd.evaluation.challenges import score_challenges
from authd.evaluation.copies import Copies
from authd.evaluation.coverage import count_sources, coverage_of, notice_of
from authd.evaluation.cues import checksum_of, score_cues
from authd.evaluation.dataset import Dataset, open_dataset
from authd.evaluation.manifest import Entry, Manifest, MissingRoleError, NothingToTestError
from authd.evaluation.memory import on_a_new_day, score_memory
from authd.evaluation.protocol import Track, quietly
from authd.evaluation.request import Request
from authd.evaluation.results import Report
from authd.evaluation.trials import ProbeTrials
from drivers.signal import Headset
from models.answers.model import answer_model_in, has_answer_model
from models.errors import TooFewPeopleError

# What to do about a role that no run has.
_REMEDIES_FOR_A_STUDY = {
    "enroll": "That takes a rest with open eyes, so record a whole sitting.",
    "probe": "A first sitting's probe is its closing rest. Record another sitting, or lower --probe-seconds.",
}
_REMEDIES_FOR_A_DATA_SET = {
    "enroll": "In the role column of scans.tsv, give some runs the role enroll.",
    "probe": "Choose the probes in a column named role in scans.tsv, or lower --probe-seconds.",
}


@dataclass(frozen=True)
class Findings:
    """A report, and what only its plots and the scores file need."""

    report: Report
    trials: dict[str, list[ProbeTrials]] = field(default_factory=dict)
    alignments: dict[tuple[str, str], Alignment] = field(default_factory=dict)  # by gesture and headset


def examine(manifest: Manifest, request: Request, track: Track = quietly) -> Findings:
    """Measure all that the recordings allow.

    Where a data set has answers to report on, EEG that cannot be tested gets a warning. A broken file is
    always an error.
    """
    if manifest.data_set:
        return _DataSetTest(manifest, manifest.data_set, request, track).findings()
    if "cues" in request.studies:
        raise AuthdError("--study cues needs a BIDS folder, since a manifest has no cues. Give the folder.")
    dataset, copies = open_dataset(manifest, request.reading), Copies()
    findings = _test_eeg(dataset, request, track)
    _describe(findings.report, manifest.entries, _simulated_in(dataset))
    findings.report.headsets = [dataset.headset]
    for take in dataset.takes:
        copies.add(take.entry, take.checksum)
    findings.report.warnings += copies.warnings()
    return findings


def _check_has_cues(data_set: DataSet, runs: Sequence[Run]) -> None:
    check_cue_tables(data_set, runs)
    if not any(run.cues for run in runs):
        ignored = ignored_events(runs)
        raise AuthdError(
            f"The chosen runs of {data_set.name} have no cues, so leave out --study cues. A cue is a row of "
            "a run's events.tsv whose trial_type is target, nontarget or n/a."
            + (f" These runs have only {ignored}." if ignored else "")
        )


def _test_eeg(dataset: Dataset, request: Request, track: Track) -> Findings:
    fitting = None
    if request.refit is not None:
        fitting = [open_dataset(each, replace(request.reading, electrodes=())) for each in request.refit]
    report, trials = results.evaluate(
        dataset,
        request.methods,
        request.protocol,
        refit=fitting,
        priors=request.priors,
        studies=request.studies,
        track=track,
    )
    return Findings(report, trials)


def _simulated_in(dataset: Dataset) -> list[Entry]:
    return [take.entry for take in dataset.takes if take.source == "simulated"]


def _describe(report: Report, entries: Sequence[Entry], simulated: Sequence[Entry]) -> None:
    report.coverage = coverage_of(entries)
    report.sources = count_sources(entries, simulated)
    report.notice = notice_of(report.sources)


class _DataSetTest:
    """Tests a data set's EEG, and then its answers."""

    def __init__(self, manifest: Manifest, data_set: DataSet, request: Request, track: Track) -> None:
        self._manifest, self._data_set, self._request, self._track = manifest, data_set, request, track
        self._has_cues = any(run.cues for run in data_set.runs)
        self._may_lack_eeg = data_set.is_study or self._has_cues
        # These grow as files are read.
        self._paths_read: set[str] = set()
        self._simulated: list[Entry] = []
        self._headsets: set[str] = set()
        self._copies = Copies()

    def findings(self) -> Findings:
        wanted = self._request.reading.headset
        entries = [each for each in self._manifest.entries if each.run and _may_be_from(each.run, wanted)]
        # With no run of that headset, testing the EEG gives the better error.
        if entries and "cues" in self._request.studies:
            _check_has_cues(self._data_set, _runs_of(entries))
        elif self._data_set.is_study:
            check_cue_tables(self._data_set, _runs_of(entries))
        findings = self._eeg()
        report = findings.report
        # Anyone else's events may be no cues to answer, so they are read only if the EEG gives nothing.
        if "cues" in self._request.studies or self._data_set.is_study or not report.methods:
            findings.alignments.update(self._read_answers(entries, report).alignments)
        elif self._has_cues:
            report.warnings.append("The data set has events. If people answered them, add --study cues.")
        _describe(report, entries, self._simulated)
        report.layout, report.is_study = "bids", self._data_set.is_study
        report.headsets = sorted(self._headsets)
        report.warnings = list(dict.fromkeys([*report.warnings, *self._copies.warnings()]))
        return findings

    def _eeg(self) -> Findings:
        try:
            dataset = open_dataset(self._manifest, self._request.reading)
        except NothingToTestError as error:
            if not self._may_lack_eeg:
                raise
            return self._without_eeg(error, self._data_set.warnings)
        except DataSetError as error:
            if self._data_set.is_study or not self._has_cues:
                raise
            # Either the runs lack a headset's electrodes, or `_read_answers` will raise the same fault.
            return self._without_eeg(error, self._data_set.warnings)
        try:
            findings = _test_eeg(dataset, self._request, self._track)
        except MissingRoleError as error:
            remedies = _REMEDIES_FOR_A_STUDY if self._data_set.is_study else _REMEDIES_FOR_A_DATA_SET
            cause = NothingToTestError(f"{error.fact} {remedies[error.role]}")
            if not self._may_lack_eeg:
                raise cause from error
            findings = self._without_eeg(cause, dataset.warnings)
        except (NothingToTestError, TooFewPeopleError) as error:
            if not self._may_lack_eeg:
                raise
            findings = self._without_eeg(error, dataset.warnings)
        for take in dataset.takes:
            self._copies.add(take.entry, take.checksum)
        self._paths_read.update(take.entry.run.path for take in dataset.takes if take.entry.run)
        self._simulated += _simulated_in(dataset)
        self._headsets.add(dataset.headset)
        return findings

    def _without_eeg(self, cause: Exception, warnings: Sequence[str]) -> Findings:
        people = len({run.person for run in self._data_set.runs})
        report = Report(self._manifest.name, None, (), people, self._request.protocol, None)
        report.warnings = [f"The EEG's error rates were not measured. {cause}", *warnings]
        return Findings(report)

    def _read_answers(self, entries: Sequence[Entry], report: Report) -> Answers:
        """Add the answers' figures to the report. Runs that nothing has read yet are checked on the way."""
        priors, new_days = self._request.priors, on_a_new_day(self._data_set.sittings)
        answers = Answers(answer_model_in(priors), new_days)
        must_check = self._data_set.is_study or not self._paths_read
        for entry in self._track(entries, "reading answers"):
            assert entry.run
            has_answers = bool(entry.run.cues or entry.run.challenge)
            if has_answers or (must_check and entry.path not in self._paths_read):
                recording = read_for_answers(entry.run, self._request.reading.headset)
                if entry.path not in self._paths_read:
                    self._copies.add(entry, checksum_of(recording))
                if recording.profile.source == "simulated":
                    self._simulated.append(entry)
                if self._data_set.is_study:
                    self._headsets.add(recording.profile.headset)
                if has_answers:
                    answers.read(entry.run, recording)
                    report.warnings += recording.warnings

        report.warnings += warnings_about_cues(self._data_set, _runs_of(entries))
        sittings = list(dict.fromkeys(run.sitting for run in _runs_of(entries)))
        report.memory = score_memory(sittings, new_days)
        report.challenges = score_challenges(answers.challenges)
        if answers.cued_runs:
            report.cues = score_cues(answers.cued_runs)
            report.answer_model = str(priors) if priors and has_answer_model(priors) else None
            report.warnings += warnings_about(report.cues, report.challenges, report.answer_model)
        if self._data_set.is_study and not report.challenges:
            report.warnings.append("No challenge was recorded, so it is unknown whether people pass them.")
        return answers


def _runs_of(entries: Sequence[Entry]) -> tuple[Run, ...]:
    return tuple(entry.run for entry in entries if entry.run)


def _may_be_from(run: Run, headset: Headset | None) -> bool:
    """Say whether `--headset` lets a run in. It leaves out only those that are of another kind."""
    try:
        return headset is None or headset_of(run, headset) == headset
    except DataSetError:
        return True  # it has no headset's electrodes, or is broken, which reading it will report
