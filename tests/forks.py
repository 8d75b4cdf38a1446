"""The `eeg-authd` command in a forked process, which spares the seconds that an interpreter takes to start.

A fork has every module imported already, and does not shut its interpreter down. A test of either needs
`subprocess` and `tests.sites.COMMAND`.
"""

import multiprocessing
import os
import subprocess
import sys
from multiprocessing.reduction import DupFd
from tempfile import TemporaryFile

from authd.cli import main

PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(["tests.fork_server"])


class ForkedCommand:
    """A running command, with the methods of `subprocess.Popen` that the tests use.

    Each stream is an open file or a descriptor. One that is not given leads nowhere.
    """

    def __init__(self, arguments, env, *, stdin=None, stdout=None, stderr=None):
        with open(os.devnull, "r+b") as nowhere:
            streams = [_Stream(nowhere if each is None else each) for each in (stdin, stdout, stderr)]
            self.arguments = [str(argument) for argument in arguments]
            self._process = PROCESSES.Process(target=_run, args=(self.arguments, env, streams), daemon=True)
            self._process.start()
        self.pid = self._process.pid

    def poll(self):
        """Return the exit status, or None while the command runs."""
        return self._process.exitcode

    def wait(self):
        self._process.join()
        return self.poll()

    def kill(self):
        """Kill the command and wait for its end, so that the next one finds its locks and ports free."""
        self._process.kill()
        self.wait()


def run_forked(arguments, env, *, input="", stdin=None):
    """Run a command to its end, as `subprocess.run` would, and capture its output as text."""
    with _pipe_holding(input) as piped, TemporaryFile("w+") as stdout, TemporaryFile("w+") as stderr:
        command = ForkedCommand(arguments, env, stdin=stdin or piped, stdout=stdout, stderr=stderr)
        try:
            status = command.wait()
        finally:
            command.kill()  # in case the test ran out of time
        stdout.seek(0)
        stderr.seek(0)
        return subprocess.CompletedProcess(command.arguments, status, stdout.read(), stderr.read())


def _pipe_holding(text):
    reader, writer = os.pipe()
    with open(writer, "w") as pipe:
        pipe.write(text)
    return open(reader)


class _Stream:
    """An open file that arrives in the forked process as a descriptor of its own."""

    def __init__(self, file):
        self._descriptor = file if isinstance(file, int) else file.fileno()

    def __reduce__(self):
        return _received, (DupFd(self._descriptor),)


def _received(duplicate):
    return duplicate.detach()


def _run(arguments, env, descriptors):
    for standard, descriptor in enumerate(descriptors):
        os.dup2(descriptor, standard)
        os.close(descriptor)
    sys.stdin = os.fdopen(0, closefd=False)  # multiprocessing has closed the first one
    os.environ.clear()
    os.environ.update(env)
    sys.argv[1:] = arguments
    main()
