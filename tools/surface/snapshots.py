"""The file that keeps a release's surface. It is JSON with one entry to a line, so that it diffs well."""

import json
from pathlib import Path

from tools.surface.entries import WORDING, Surface

RELEASES = Path(__file__).parents[2] / "tests" / "surface" / "releases"
SEPARATOR = " > "


def write_snapshot(file: Path, surface: Surface) -> None:
    lines = []
    for place in sorted(surface):
        shape = {name: value for name, value in surface[place].items() if name not in WORDING}
        lines.append(f"{json.dumps(SEPARATOR.join(place))}: {json.dumps(shape, sort_keys=True)}")
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def read_snapshot(file: Path) -> Surface:
    return {tuple(place.split(SEPARATOR)): facts for place, facts in json.loads(file.read_text()).items()}
