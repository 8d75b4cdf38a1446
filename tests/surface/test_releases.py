"""Nothing that a release offered may go or change shape. `python -m tools.surface RELEASE` adds a release."""

from tools.surface.compare import breaks
from tools.surface.snapshots import RELEASES, read_snapshot


def test_the_code_keeps_all_that_each_release_offered(surface):
    files = sorted(RELEASES.glob("*.json"))
    assert files
    found = [f"{file.stem}: {each}" for file in files for each in breaks(read_snapshot(file), surface)]
    assert not found, "\n".join(["These changes would break users of a release:", *found])
