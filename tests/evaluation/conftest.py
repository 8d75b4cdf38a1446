import pytest


@pytest.fixture(autouse=True)
def _analyse_each_recording_once(remembered_analyses):
    """Every test here cuts the same few sets into the same enrolments and probes."""
