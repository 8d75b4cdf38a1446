import pytest

from tools.surface import read_surface


@pytest.fixture(scope="session")
def surface():
    """What the code offers now. Reading it runs a daemon, so it is read once."""
    return read_surface()
