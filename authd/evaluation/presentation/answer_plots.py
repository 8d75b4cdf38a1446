"""A data set's figures, as SVG. Importing this needs the `plots` extra."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from authd.evaluation.alignment import Alignment, Average, Label
from authd.evaluation.challenges import Challenges
from authd.evaluation.cues import AROUND_CUE_SECONDS
from authd.evaluation.presentation.opening import days_shown
from authd.evaluation.presentation.plots import GENUINE, GUIDE, IMPOSTOR, as_svg
from authd.evaluation.results import Report
from models.metrics import Estimate
from models.windows import Array

_INK, _FAINT = "#1d2630", "#5b6672"
_COLOURS: dict[Label, str] = {False: IMPOSTOR, None: "#6b5b95", True: GENUINE}  # in the order of drawing
_OF_PICTURES: dict[Label, str] = {True: "own pictures", False: "other pictures", None: "no label"}
_OF_CUES: dict[Label, str] = {True: "answer asked for", False: "none asked for", None: "no label"}
_MUSCLE_GESTURES = ("clench", "brow")
_WIDTH_INCHES = 11.5
_PEOPLE_IN_A_ROW = 8


@dataclass(frozen=True)
class _Spread:
    """One figure, for everyone together and for each person."""

    name: str
    pooled: Estimate
    people: list[float]


def people_dots(report: Report) -> str | None:
    """Draw each rate of the opening as a dot for each person, under the pooled rate and its interval."""
    spreads = [*_answer_spreads(report), *_eeg_spreads(report)]
    if not spreads:
        return None
    figure = Figure((_WIDTH_INCHES, 0.9 + 0.42 * len(spreads)), layout="constrained")
    axes = figure.subplots()
    for row, spread in enumerate(spreads):
        values = 100 * np.array(spread.people)
        axes.plot(values, row + 0.14 + _apart(values, 0.16), "o", **_dot_style(len(values)))
        low, high = spread.pooled.interval or (np.nan, np.nan)
        axes.plot([100 * low, 100 * high], [row - 0.2] * 2, color=_INK, lw=2, solid_capstyle="butt")
        axes.plot(100 * spread.pooled.value, row - 0.2, "D", color=_INK, markersize=5.5)
        if row % 2 == 0:
            axes.axhspan(row - 0.5, row + 0.5, color="#f3f6f9", zorder=0)
    axes.set_yticks(range(len(spreads)), [spread.name for spread in spreads])
    axes.set(xlim=(-2, 102), ylim=(len(spreads) - 0.5, -0.5), xlabel="%")
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", color=GUIDE, linewidth=0.6)
    axes.spines[:].set_visible(False)
    return as_svg(figure)


def _answer_spreads(report: Report) -> Iterator[_Spread]:
    if challenges := report.challenges:
        groups = challenges.by_person.values()
        rates = [own.overall.pass_rate for own in groups]
        yield from _spread("Challenges passed", challenges.overall.pass_rate, rates)
        if challenges.later_day:
            rates = [own.later_day.pass_rate for own in groups if own.later_day]
            yield from _spread("Passed on a later day, unreminded", challenges.later_day.pass_rate, rates)
    if memory := report.memory:
        recalls = memory.by_person.values()
        yield from _spread(
            "All pictures remembered", memory.overall.all_rate, [own.all_rate for own in recalls]
        )
        rates = [own.picture_rate for own in recalls]
        yield from _spread("Single pictures remembered", memory.overall.picture_rate, rates)
    if cues := report.cues:
        readings = cues.by_person.values()
        yield from _spread("Cues: hits", cues.hit_rate, [own.hit_rate for own in readings])
        yield from _spread("Cues: false answers", cues.false_rate, [own.false_rate for own in readings])


def _eeg_spreads(report: Report) -> Iterator[_Spread]:
    """Yield those of the first method."""
    for result in list(report.methods.values())[:1]:
        for day in days_shown(result):
            title, decided = f"EEG {day.name.lower()}", day.decided.by_person.values()
            yield from _spread(f"{title}: false rejects", day.decided.frr, [own.frr for own in decided])
            yield from _spread(f"{title}: false accepts", day.decided.far, [own.far for own in decided])
            rates = [own.eer for own in day.probes.by_person.values()]
            yield from _spread(f"{title}: equal error rate", day.probes.eer, rates)


def _spread(name: str, pooled: Estimate | None, people: Sequence[Estimate | None]) -> Iterator[_Spread]:
    if pooled:
        yield _Spread(name, pooled, [own.value for own in people if own])


def _apart(values: Array, reach: float) -> Array:
    """Return offsets within `reach` that keep the dots of nearly equal values from hiding each other."""
    offsets, rounded = np.zeros(len(values)), values.round()
    for value in np.unique(rounded):
        count = int((rounded == value).sum())
        if count > 1:
            offsets[rounded == value] = np.linspace(-reach, reach, count) * min(1, count / 3)
    return offsets


def _dot_style(people: int) -> dict[str, Any]:
    return {"color": GENUINE, "alpha": 0.6, "markersize": 6 if people <= 30 else 3.5, "markeredgewidth": 0}


def by_pace(challenges: Challenges) -> str:
    """Draw the pass rate and the median time at each pace, with a dot for each person."""
    figure = Figure((_WIDTH_INCHES, 3), layout="constrained")
    passes, times = figure.subplots(1, 2)
    for place, (pace, rates) in enumerate(challenges.by_pace.items()):
        people = [own.by_pace[pace] for own in challenges.by_person.values() if pace in own.by_pace]
        _column(passes, place, rates.pass_rate, [own.pass_rate.value for own in people], scale=100)
        _column(times, place, rates.median_seconds, [own.median_seconds.value for own in people], scale=1)
    passes.set(title="Challenges passed, %", ylim=(-4, 104))
    times.set(title="Median time, s", ylim=(0, 1.1 * times.get_ylim()[1]))
    for axes in (passes, times):
        axes.set_xticks(range(len(challenges.by_pace)), list(challenges.by_pace))
        axes.set(xlim=(-0.6, len(challenges.by_pace) - 0.4), xlabel="Seconds for each picture")
        axes.grid(axis="y", color=GUIDE, linewidth=0.6)
        axes.spines[["right", "top"]].set_visible(False)
    return as_svg(figure)


def _column(axes: Axes, place: int, pooled: Estimate, people: Sequence[float], *, scale: float) -> None:
    values = scale * np.array(people)
    axes.plot(place + 0.12 + _apart(values, 0.1), values, "o", **_dot_style(len(values)))
    if pooled.interval:
        axes.plot([place - 0.1] * 2, scale * np.array(pooled.interval), color=_INK, lw=2)
    axes.plot(place - 0.1, scale * pooled.value, "D", color=_INK, markersize=5.5)


def aligned(alignment: Alignment, *, has_pictures: bool) -> str:
    """Draw the signal around the cues, and when the answers began."""
    names = _OF_PICTURES if has_pictures else _OF_CUES
    figure = Figure((_WIDTH_INCHES, 3), layout="constrained")
    eyelids, muscle, lags = figure.subplots(1, 3, sharex=True)
    _averages(eyelids, alignment.eyelids, names)
    _averages(muscle, alignment.muscle, names)
    edges = np.arange(AROUND_CUE_SECONDS[0], AROUND_CUE_SECONDS[-1] + 0.01, 0.05)
    for label, colour in _COLOURS.items():
        if seconds := alignment.lags.get(label):
            lags.hist(np.clip(seconds, edges[0], edges[-1]), edges.tolist(), color=colour, alpha=0.7)
    lags.yaxis.get_major_locator().set_params(integer=True)
    for axes, title in (
        (eyelids, "Eyelids, µV"),
        (muscle, "Muscle, µV RMS"),
        (lags, "Answers, by their start"),
    ):
        axes.axvline(0, color=_FAINT, linewidth=0.8, linestyle=":")
        axes.set(title=title, xlabel="Seconds after the cue", xlim=(edges[0], edges[-1]))
        axes.spines[["right", "top"]].set_visible(False)
    muscle.set_ylim(bottom=0)
    handles, labels = eyelids.get_legend_handles_labels()
    figure.legend(handles[::-1], labels[::-1], loc="outside lower center", ncols=3, frameon=False)
    return as_svg(figure)


def _averages(axes: Axes, averages: Mapping[tuple[str, Label], Average], names: Mapping[Label, str]) -> None:
    """Draw a thin line for each person, and a thick one for the mean of the people."""
    for label, colour in _COLOURS.items():
        people = [average.mean for (_, own), average in averages.items() if own is label]
        if people:
            lines = [np.column_stack([AROUND_CUE_SECONDS, each]) for each in people]
            faintness = max(0.06, min(0.35, 3 / len(people)))
            axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.7, alpha=faintness))
            everyone = Average()
            everyone.add(np.array(people))
            axes.plot(AROUND_CUE_SECONDS, everyone.mean, color=colour, lw=2.2, label=names[label], zorder=3)


def aligned_by_person(alignment: Alignment, gesture: str) -> str:
    """Draw each person's averages in a cell of their own, and at their own scale.

    The cells share one pair of axes, since a pair for each would take long to draw for many people.
    """
    averages = alignment.muscle if gesture in _MUSCLE_GESTURES else alignment.eyelids
    people = sorted({person for person, _ in averages})
    rows = -(-len(people) // _PEOPLE_IN_A_ROW)
    figure = Figure((_WIDTH_INCHES, 1.05 * rows))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _PEOPLE_IN_A_ROW), ylim=(-rows, 0))
    axes.set_axis_off()
    across = 0.9 * (AROUND_CUE_SECONDS - AROUND_CUE_SECONDS[0]) / np.ptp(AROUND_CUE_SECONDS)
    cue = np.interp(0, AROUND_CUE_SECONDS, across)
    lines, colours = [], []
    for place, person in enumerate(people):
        row, left = divmod(place, _PEOPLE_IN_A_ROW)
        bottom = -row - 0.92
        own = {label: averages[person, label].mean for label in _COLOURS if (person, label) in averages}
        heard = np.concatenate([mean[np.isfinite(mean)] for mean in own.values()])
        low, span = (heard.min(), np.ptp(heard)) if len(heard) else (0, 0)
        lines.append(np.array([[left + cue, bottom], [left + cue, bottom + 0.66]]))
        colours.append(GUIDE)
        for label, mean in own.items():
            lines.append(np.column_stack([left + across, bottom + 0.66 * (mean - low) / (span or 1)]))
            colours.append(_COLOURS[label])
        caption = f"{person[:12]}, {span:.0f} µV"
        axes.text(left, bottom + 0.72, caption, fontsize=8, color=_FAINT, parse_math=False)
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=1.2))
    return as_svg(figure)
