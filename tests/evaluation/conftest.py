import sys

import pytest

from authd.cli import main


@pytest.fixture(autouse=True)
def _analyse_each_recording_once(remembered_analyses):
    """Every test here cuts the same few sets into the same enrolments and probes."""


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        """Standard output, or for a failure its one line of error."""
        monkeypatch.setattr(
            sys, "argv", ["eeg-authd", "evaluate", "--enroll-seconds", "30", *map(str, words)]
        )
        with pytest.raises(SystemExit) as ending:
            main()
        output, errors = capsys.readouterr()
        assert (ending.value.code or 0) == status, errors
        assert not status or errors.count("\n") == 1, errors
        return errors if status else output

    return run
