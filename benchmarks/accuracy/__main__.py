"""Measure the methods on the public sets, and rewrite the tables in benchmarks/accuracy/*.md."""

import argparse
from pathlib import Path

from benchmarks.accuracy.measure import SETS, SMALL_SETS, measure_methods
from benchmarks.accuracy.page import PAGES, rewrite
from benchmarks.accuracy.rows import tables_of
from drivers.errors import RecordingError
from models.errors import ModelError
from models.methods import METHODS


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("corpus", type=Path, help="the folder that holds the sets")
    parser.add_argument(
        "--method", action="append", choices=METHODS, help="refresh only this method's rows; may be repeated"
    )
    parser.add_argument(
        "--page",
        type=Path,
        action="append",
        help="rewrite the marked tables of this page instead; may be repeated",
    )
    parser.add_argument("--jobs", type=int, default=2, choices=range(1, 65), metavar="N", help="processes")
    asked = parser.parse_args()
    pages = asked.page or PAGES
    for path in (*pages, *(asked.corpus / name / "manifest.csv" for name in (*SETS, *SMALL_SETS))):
        if not path.is_file():
            parser.error(f"there is no file {path}")
    methods = [method for method in METHODS if method in (asked.method or METHODS)]
    try:
        tables = tables_of(measure_methods(asked.corpus, methods, asked.jobs))
    except (ModelError, RecordingError) as error:
        parser.error(str(error))
    for page in pages:
        page.write_text(rewrite(page.read_text(encoding="utf-8"), tables), encoding="utf-8")


if __name__ == "__main__":
    main()
