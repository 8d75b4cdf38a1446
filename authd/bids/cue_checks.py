"""Checks that the tables of cues are whole, for a caller that is about to score the cues.

Matching the EEG needs no cues, so reading a data set does not check this.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from authd.bids.data_set import DataSet, DataSetError, Run
from authd.bids.layout import EVENTS
from authd.bids.text import quoted

_OTHER_FORMATS = (".csv", ".txt", ".xlsx", ".xls", ".ods", ".tsv.gz", ".tsv.txt", ".mat")
_MOST_TYPES = 20
_MOST_FILES = 3


def check_cue_tables(data_set: DataSet, runs: Sequence[Run]) -> None:
    """Raise `DataSetError` if one of these runs lacks its table of cues, or has it twice over."""
    for run in runs:
        if run.events is None:
            _check_needs_no_table(run, data_set)
        elif run.doubts.repeated_cues > len(run.cues) / 2:
            raise DataSetError(
                f"{run.events} lists its cues more than once: {run.doubts.repeated_cues} rows repeat an "
                "earlier one. Keep one row for each cue."
            )


def _check_needs_no_table(run: Run, data_set: DataSet) -> None:
    table = run.file.with_name(run.file.stem.rpartition("_")[0] + f"_{EVENTS}")
    for misnamed in map(table.with_suffix, _OTHER_FORMATS):
        if misnamed.exists():
            raise DataSetError(
                f"{misnamed} is not read, since BIDS keeps events in a .tsv file. Save it as {table.name}, "
                "with tabs between the cells."
            )
    if run.task in data_set.cued_tasks:
        raise DataSetError(
            f"{table} is missing, though other runs of that task have cues. Restore it, or if the run had "
            "none, write a table with only its header."
        )


def warnings_about_cues(data_set: DataSet, runs: Sequence[Run]) -> Iterator[str]:
    """Yield what was left out of these runs' events, or assumed about them."""
    if ignored := ignored_events(runs):
        yield (
            f"Events of these types were not taken for cues: {ignored}. Give any that are cues the "
            "trial_type target or nontarget."
        )
    if codes := _counted(runs, lambda run: run.doubts.codes_of_cues):
        yield (
            f"Rows with no trial_type were taken for cues, and have these values: {codes}. Give any that are "
            "no cues a trial_type, such as response."
        )
    if repeating := [run for run in runs if run.doubts.repeated_cues]:
        yield f"A cue that is listed more than once was counted once, in {_tables_of(repeating)}."
    if empty := [run for run in runs if run.task in data_set.cued_tasks and not run.cues]:
        yield f"Other runs of the same task have cues, but none was found for {_tables_of(empty)}."


def ignored_events(runs: Sequence[Run]) -> str:
    """List the types of the events that are neither cues nor breaks, or return "" if there are none."""
    return _counted(runs, lambda run: run.doubts.ignored)


def _counted(runs: Sequence[Run], counts_in: Callable[[Run], Sequence[tuple[str, int]]]) -> str:
    """List words with their counts. One that only one of several tables has may be a slip, so say which."""
    totals: Counter[str] = Counter()
    tables: dict[str, set[Path]] = defaultdict(set)
    for run in runs:
        for word, count in counts_in(run):
            totals[word] += count
            tables[word].add(run.events or run.file)
    entries = []
    for word, count in totals.most_common(_MOST_TYPES):
        place = f", in {min(tables[word]).name}" if len(tables[word]) == 1 < len(runs) else ""
        entries.append(f"{quoted(word)} ({count}{place})")
    return _with_the_rest(entries, len(totals))


def _tables_of(runs: Sequence[Run]) -> str:
    names = list(dict.fromkeys((run.events or run.file).name for run in runs))
    return _with_the_rest(names[:_MOST_FILES], len(names))


def _with_the_rest(shown: Sequence[str], total: int) -> str:
    return ", ".join(shown) + (f" and {total - len(shown)} more" if total > len(shown) else "")
