"""`eeg-authd study` as a researcher runs it, and checks of what it writes."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from tempfile import NamedTemporaryFile

import httpx

from tests.conftest import require
from tests.forks import ForkedCommand
from tests.sites import ENVIRONMENT
from tests.waiting import PATIENCE_SECONDS, eventually


class Running:
    """`eeg-authd study` in a process of its own, and a client that sends what its page would."""

    def __init__(self, command, output):
        self.command, self._output = command, output
        eventually(lambda: "#token=" in self.output or command.poll() is not None)
        assert command.poll() is None, self.output
        self.page, url, token = re.search(r"((http://[\d.:]+)/#token=([\w-]+))", self.output).groups()
        headers = {"Authorization": f"Bearer {token}"}
        self.client = httpx.Client(base_url=url, headers=headers, timeout=PATIENCE_SECONDS)

    @property
    def output(self):
        with open(self._output) as file:
            return file.read()

    def post(self, route, **body):
        return self.client.post(f"/study/{route}", json=body)

    def begin(self, **who):
        return self.post("sitting", consent=True, **who).raise_for_status().json()["sitting"]

    def take(self, number, **body):
        return self.post(f"steps/{number}", **body).raise_for_status().json()["sitting"]

    def skip(self, *numbers):
        for number in numbers:
            self.post(f"steps/{number}/skip").raise_for_status()

    def interrupt(self):
        """Press Ctrl-C, and return the exit status."""
        os.kill(self.command.pid, signal.SIGINT)
        return self.command.wait()


@contextmanager
def running_study(folder, *options, account):
    """Run the command, with `account` as the folder in which the researcher's account keeps its state."""
    environment = ENVIRONMENT | {"XDG_STATE_HOME": str(account)}
    with NamedTemporaryFile("a") as output:
        command = ForkedCommand(["study", folder, *options], environment, stdout=output, stderr=output)
        try:
            study = Running(command, output.name)
            with study.client:
                yield study
        finally:
            command.kill()


def assert_valid_bids(folder):
    program = shutil.which("bids-validator-deno", path=os.path.dirname(sys.executable))
    require(program, "bids-validator-deno is not installed")
    environment = os.environ | {"DENO_NO_UPDATE_CHECK": "1", "NO_COLOR": "1"}
    done = subprocess.run(
        [program, "--ignoreWarnings", folder], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "EEG" in done.stdout  # it found recordings


def runs_in(folder):
    """Return the saved runs by name, such as `01 watch 1`."""
    found = (re.search(r"ses-(\d+)_task-(\w+)_run-(\d+)", file.name) for file in folder.rglob("*_eeg.edf"))
    return sorted(" ".join(each.groups()) for each in found)
