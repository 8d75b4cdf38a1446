"""A refusal says whether it advises an option, so that a caller can add how its own options are spelled."""

import pytest

from drivers.config import ReplayConfig
from drivers.errors import RecordingError
from drivers.files import read_recording
from tests.drivers.rigs import reaches

NEEDS_HEADSET = b"12\n-7\n30\n4\n" * 50
REFUSED = [pytest.param(NEEDS_HEADSET, True, id="needs a headset"), pytest.param(b"", False, id="empty")]


@pytest.mark.parametrize(("content", "advises_option"), REFUSED)
def test_a_refusal_says_whether_it_advises_an_option(content, advises_option):
    with pytest.raises(RecordingError) as refusal:
        read_recording(content)
    assert refusal.value.advises_option is advises_option


@pytest.mark.parametrize(("content", "advises_option"), REFUSED)
def test_a_replay_names_its_settings_only_where_they_would_help(start, tmp_path, content, advises_option):
    (tmp_path / "refused").write_bytes(content)
    detail = reaches(start(ReplayConfig(file=tmp_path / "refused")), "failed").detail
    assert detail.endswith("the keys are `headset` and `rate`.") is advises_option
