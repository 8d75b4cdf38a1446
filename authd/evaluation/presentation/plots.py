"""The report's figures, as SVG. Importing this needs the `plots` extra."""

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from authd.evaluation.identification import Identification
from authd.evaluation.presentation.opening import threshold_text
from authd.evaluation.results import MethodResult, Report
from authd.evaluation.trial_table import TrialTable
from authd.evaluation.trials import ProbeTrials
from models.metrics import RankedTrials
from models.windows import Array

GENUINE, IMPOSTOR, GUIDE = "#1b6ca8", "#d1632a", "#d5d9de"
_TICKS_PERCENT = np.array([0.1, 0.3, 1, 3, 10, 20, 40, 60, 80, 95, 99])
_MOST_LABELS = 36
_MARK_SIZES = {"*": 16, "D": 8, "o": 6}


def det_curves(report: Report, trials: Mapping[str, Sequence[ProbeTrials]]) -> str:
    """Both axes are in standard normal deviates, on which normal scores give a straight line."""
    figure = Figure((6.4, 6.4))
    axes = figure.subplots()
    ticks = ndtri(_TICKS_PERCENT / 100)
    axes.plot(ticks, ticks, color="#8a939c", linewidth=0.8, linestyle=":")
    marks = {}
    for position, (name, own) in enumerate(trials.items()):
        tradeoff = RankedTrials(*_scores(own)).tradeoff()
        if not np.isnan(tradeoff.eer):
            far, frr = (ndtri(rates.clip(1e-6, 1 - 1e-6)) for rates in (tradeoff.far, tradeoff.frr))
            # The other methods take the ten colours of the cycle, so later lines are dashed to differ.
            colour, width = ("black", 2.2) if name == "population" else (None, 1.3)
            (line,) = axes.plot(far, frr, color=colour, lw=width, label=f"{name}, EER {tradeoff.eer:.1%}")
            line.set_linestyle("-" if position < 10 else "--")
            points = [
                *_operating_points(report, report.methods[name]),
                ("equal error rate", "o", [tradeoff.eer] * 2),
            ]
            for label, marker, rates in points:
                marks[label] = marker
                _mark(
                    axes,
                    ndtri(rates).clip(ticks[0], ticks[-1]),
                    marker,
                    color=line.get_color(),
                    clip_on=False,
                )
    for label, marker in marks.items():
        _mark(axes, np.full(2, np.nan), marker, color="#5b6672", label=label)
    labels = [f"{tick:g}" for tick in _TICKS_PERCENT]
    axes.set_xticks(ticks, labels)
    axes.set_yticks(ticks, labels)
    limits = (ticks[0], ticks[-1])
    axes.set(xlim=limits, ylim=limits, aspect="equal")
    axes.set(xlabel="Impostors let in (FAR), %", ylabel="Rightful users turned away (FRR), %")
    axes.grid(color=GUIDE, linewidth=0.6)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
    return as_svg(figure)


def _operating_points(report: Report, result: MethodResult) -> Iterator[tuple[str, str, list[float]]]:
    """The label, marker and two error rates of each point at which the daemon would work."""
    published = report.protocol.rule == "published"
    if not published and result.threshold_range is None:
        return
    for label, marker, measured in (
        ("daemon's threshold, whole attempts", "*", result.sequential),
        ("published rule" if published else "daemon's threshold, one probe", "D", result.rates),
    ):
        if measured and (far := measured.at_threshold.far) and (frr := measured.at_threshold.frr):
            yield label, marker, [far.value, frr.value]


def _mark(axes: Axes, point: Array, marker: str, **style: Any) -> None:
    axes.plot(*point, marker, markersize=_MARK_SIZES[marker], markeredgecolor="white", zorder=3, **style)


def score_distributions(
    method: str, trials: Sequence[ProbeTrials], threshold: tuple[float, float] | None
) -> str:
    figure = Figure((3.7, 2.8), layout="constrained")
    axes = figure.subplots()
    scores, genuine = _scores(trials)
    if len(scores):
        # Distances have a long tail, which would squeeze everything else into one bar.
        low, middle, high = np.percentile(scores, [25, 50, 100])
        scores = scores.clip(low - 6 * (middle - low), high)
        edges = np.histogram_bin_edges(scores, 40).tolist()
        for kind, label, colour in ((~genuine, "impostor", IMPOSTOR), (genuine, "genuine", GENUINE)):
            if kind.any():
                axes.hist(scores[kind], edges, density=True, color=colour, alpha=0.6, label=label)
        if threshold:
            _mark_threshold(axes, threshold, edges[0], edges[-1])
        figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=9, columnspacing=1)
    axes.set(title=method, xlabel="Score", yticks=[])
    axes.spines[["left", "right", "top"]].set_visible(False)
    return as_svg(figure)


def _mark_threshold(axes: Axes, threshold: tuple[float, float], lowest: float, highest: float) -> None:
    # One far from every score would squeeze them all into one bar.
    reach = (highest - lowest) / 2
    low, high = np.clip(threshold, lowest - reach, highest + reach).tolist()
    label = f"threshold {threshold_text(threshold)}{', off the scale' * ((low, high) != threshold)}"
    axes.axvspan(low, high, facecolor="#1d263026", edgecolor="#1d2630", linestyle="--", label=label)


def confusion(method: str, identification: Identification) -> str:
    names = list(identification.by_person)
    counts = np.array(identification.confusion)
    figure = Figure((5.6, 4.8), layout="constrained")
    axes = figure.subplots()
    shares = 100 * counts / counts.sum(axis=1, keepdims=True).clip(1)
    image = axes.imshow(shares, cmap="Blues", vmin=0, vmax=100, interpolation="none")
    figure.colorbar(image, label="% of the wearer's probes", shrink=0.8)
    shown = range(0, len(names), -(-len(names) // _MOST_LABELS))
    labels = [names[index][:16] for index in shown]
    axes.set_xticks(shown, labels, rotation=90, fontsize=7, parse_math=False)
    axes.set_yticks(shown, labels, fontsize=7, parse_math=False)
    axes.set(title=method, xlabel="Taken for", ylabel="Wearer")
    return as_svg(figure)


def _scores(trials: Sequence[ProbeTrials]) -> tuple[Array, Array]:
    table = TrialTable.of([each for each in trials if each.scores is not None])
    return table.score, table.genuine


def as_svg(figure: Figure) -> str:
    output = io.StringIO()
    # Labels stay text for the browser to draw, since it has more alphabets than matplotlib's font.
    with (
        matplotlib.rc_context({"svg.hashsalt": "eeg-authd", "svg.fonttype": "none"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(output, format="svg", bbox_inches="tight", metadata={"Date": None})
    return output.getvalue()
