import sys

import pytest

from authd.cli import main
from tests.bids.folders import start


@pytest.fixture
def folder(tmp_path):
    return start(tmp_path / "theirs")


@pytest.fixture
def command(monkeypatch, capsys):
    def command(*words, status=0):
        """Return standard output and standard error. A failure must be one line."""
        monkeypatch.setattr(sys, "argv", ["eeg-authd", *map(str, words)])
        with pytest.raises(SystemExit) as ending:
            main()
        output, errors = capsys.readouterr()
        assert (ending.value.code or 0) == status, errors
        assert not status or errors.count("\n") == 1, errors
        return output, errors

    return command
