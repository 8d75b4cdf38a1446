"""What people's answers and memory would get them at a kiosk, in plain words."""

from collections.abc import Iterator

from authd.evaluation.challenges import ChallengeRates, Challenges
from authd.evaluation.cues import Cues
from authd.evaluation.memory import Memory, Recall
from authd.evaluation.presentation.sentences import Outcome, likely_percent, likely_seconds, tries_not_counted
from authd.evaluation.presentation.tables import counted
from authd.evaluation.results import Report


def answer_outcomes(report: Report) -> Iterator[Outcome]:
    """Single cues are left to the tables where whole challenges say more."""
    if report.challenges:
        yield _challenges(report.challenges)
    if report.memory:
        yield _memory(report.memory)
    if report.cues and not report.challenges:
        yield _cues(report.cues)


def _challenges(challenges: Challenges) -> Outcome:
    overall = challenges.overall
    figures = [
        f"People passed {overall.passed:,} of {counted(overall.taken, 'challenge')}, "
        f"or {likely_percent(overall.pass_rate)}.",
        f"The median challenge took {likely_seconds(overall.median_seconds)}.",
    ]
    details = [f"At {pace} s a picture, {_passed(rates)}" for pace, rates in challenges.by_pace.items()]
    basis = [f"The longest took {overall.longest_seconds:.1f} s."]
    if challenges.later_day:
        details.append(f"On a later day and before any reminder, {_passed(challenges.later_day)}")
    else:
        basis.append(
            "Everyone had been shown their pictures that same day. A kiosk asks for them days later, "
            "which these challenges did not test."
        )
        if challenges.before_reminder:
            details.append(f"In a further sitting on the same day, {_passed(challenges.before_reminder)}")
    if failed := overall.taken - overall.passed:
        wrong = failed - overall.unclear
        basis.append(f"Of the failures, {overall.unclear:,} had unclear answers and {wrong:,} wrong ones.")
    basis.append(tries_not_counted(overall.poor_signal_tries, overall.repeated_tries))
    return Outcome("Challenges", figures, " ".join(basis), details)


def _passed(rates: ChallengeRates) -> str:
    return (
        f"they passed {rates.passed:,} of {rates.taken:,}, or {likely_percent(rates.pass_rate)}, "
        f"in {likely_seconds(rates.median_seconds)}."
    )


def _memory(memory: Memory) -> Outcome:
    basis = "They picked them from the whole deck when they came back, before any reminder."
    if memory.later_day is None:
        basis += " That was on the day they last saw them, so expect less on a later day."
        return Outcome("Pictures remembered", _remembered("On the same day", memory.overall), basis)
    details = []
    if memory.later_day != memory.overall:
        details = [" ".join(_remembered("With further sittings on the same day", memory.overall))]
    return Outcome("Pictures remembered", _remembered("On a later day", memory.later_day), basis, details)


def _remembered(when: str, recall: Recall) -> list[str]:
    return [
        f"{when}, people remembered all their pictures in {recall.all_remembered:,} of "
        f"{counted(recall.asked, 'sitting')}, or {likely_percent(recall.all_rate)}.",
        f"They remembered {recall.pictures_remembered:,} of {recall.pictures:,} single pictures, "
        f"or {likely_percent(recall.picture_rate)}.",
    ]


def _cues(cues: Cues) -> Outcome:
    figures, basis = [], ["Each cue was read without looking at its label, by a looser rule than a kiosk's."]
    which = "measured cue" if cues.unmeasured else "cue"
    for rate, answered, total, kind, name in (
        (cues.hit_rate, cues.targets_answered, cues.targets, "asked for one", "hit rate"),
        (cues.false_rate, cues.nontargets_answered, cues.nontargets, "asked for none", "false rate"),
    ):
        if rate is None:
            basis.append(f"No {which} is labelled so as to give a {name}.")
        else:
            figures.append(
                f"An answer was read after {answered:,} of {counted(total, 'cue')} that {kind}, "
                f"or {likely_percent(rate)}."
            )
    if cues.unlabelled:
        figures.append(
            f"An answer was read after {cues.unlabelled_answered:,} of {counted(cues.unlabelled, 'cue')} "
            "with no label."
        )
    if cues.unmeasured:
        figures.append(f"Not counted: {counted(cues.unmeasured, 'cue')} whose signal was lost.")
    if lag := cues.lag:
        basis.append(
            f"The median answer began {lag.median:.2f} s after its cue, and nine in ten from "
            f"{lag.early:.2f} to {lag.late:.2f} s."
        )
    return Outcome("Answers to cues", figures, " ".join(basis))
