"""Processes forked from one that has done the imports, which take a new interpreter about a second."""

import gc
import multiprocessing
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from authd.cli import main

PROCESSES = multiprocessing.get_context("forkserver")
# The daemon imports the later ones only once it runs. The fork server passes over a name that is gone.
PROCESSES.set_forkserver_preload(
    [
        __name__,
        "authd.cli.app",
        "authd.client",
        "authd.server",
        "anyio._backends._asyncio",
        "edfio",
        "models.methods.extras",
        "models.methods.fladby",
        "numpy.fft",
        "numpy.ma",
        "sqlalchemy.dialects.sqlite",
        "uvicorn.protocols.http.auto",
    ]
)


def forked(target, *arguments):
    process = PROCESSES.Process(target=_frozen, args=(target, *arguments), daemon=True)
    process.start()
    return process


def run_forked(arguments, env):
    """Like `subprocess.run` of the command, with its output captured as text."""
    with TemporaryDirectory() as folder:
        outputs = Path(folder, "stdout"), Path(folder, "stderr")
        process = forked(_command, arguments, env, outputs)
        process.join()
        return subprocess.CompletedProcess(arguments, process.exitcode, *map(Path.read_text, outputs))


def _frozen(target, *arguments):
    # Or the collector would walk, and so copy, all the memory that came from the fork server.
    gc.freeze()
    target(*arguments)


def _command(arguments, env, outputs):
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for descriptor, file in enumerate(outputs, 1):
        os.dup2(os.open(file, os.O_WRONLY | os.O_CREAT), descriptor)
    os.environ.clear()
    os.environ.update(env)
    sys.argv[1:] = arguments
    main()
