"""Put measured rows between a Markdown page's `<!-- table: NAME -->` and `<!-- end -->` marks."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from authd.evaluation.presentation.tables import Row

PAGES = tuple(Path(__file__).with_name(name) for name in ("README.md", "methods.md"))
_BLOCK = re.compile(
    r"(?P<start><!-- table: (?P<name>\S+) -->\n)(?P<body>.*?)(?P<end><!-- end -->)", re.DOTALL
)


def rewrite(page: str, tables: Mapping[str, list[Row]]) -> str:
    """What was not measured stays: a whole table, or the rows of the other methods."""

    def fill(block: re.Match[str]) -> str:
        rows = tables.get(block["name"])
        if not rows:
            return block[0]
        headings = list(rows[0])
        lines = [_line(row.values()) for row in rows]
        if headings[0] == "Method":
            old = block["body"].strip().splitlines()[2:]
            lines = list({line.split("|")[1]: line for line in (*old, *lines)}.values())
        table = "\n".join([_line(headings), _line("---" for _ in headings), *lines])
        return f"{block['start']}\n{table}\n\n{block['end']}"

    return _BLOCK.sub(fill, page)


def _line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"
