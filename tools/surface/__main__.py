"""`python -m tools.surface RELEASE` keeps a snapshot of what the checked-out code offers."""

import argparse

from tools.surface import read_surface
from tools.surface.snapshots import RELEASES, write_snapshot

parser = argparse.ArgumentParser(prog="python -m tools.surface", description=__doc__)
parser.add_argument("release", help="the short hash of the release's commit")
file = RELEASES / f"{parser.parse_args().release}.json"
if file.exists():
    parser.error(f"{file} exists, and the snapshot of a release never changes")
write_snapshot(file, read_surface())
print(f"Wrote {file}.")
