"""Runs a reader in a process of its own, with limits on its memory and processor time.

The libraries for spreadsheets and MATLAB's files are compiled code that trusts the sizes in a file. A sheet
with one cell far from the rest makes one take gigabytes or abort, and damage can crash another. No exception
reports that, so it must not happen in the daemon. Pickles pass only through the pipes between the two.
"""

import os
import pickle
import resource
import signal
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

from drivers.errors import RecordingError, RecordingTooLargeError
from drivers.files.request import DAMAGED

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_MEMORY_PER_BYTE = 16  # of the file once unpacked
_DATA_PAGES_FIELD = 5
_BASE_SECONDS = 15
_BYTES_PER_SECOND = 1 << 20
_OUT_OF_MEMORY = b"memory allocation of"  # what Rust says before it aborts
_CHILD = "import sys; sys.path[:] = sys.argv[1:]; from drivers.files.isolation import serve; serve()"
_TOO_LARGE = (
    "The file claims far more cells or samples than its size can hold, which is over the limit; "
    "delete any stray cells far from the table, or export it again."
)


def run_isolated(
    function: Callable[Arguments, Result], *arguments: Arguments.args, **options: Arguments.kwargs
) -> Result:
    """Call a function in a new process, where it must first call `limit_to`, and return its result.

    Its `RecordingError` or `ImportError` is raised here. Passing a limit raises `RecordingTooLargeError`, and
    any other failure is reported as damage.
    """
    child = subprocess.run(
        [sys.executable, "-P", "-c", _CHILD, *sys.path],
        input=pickle.dumps((function, arguments, options)),
        capture_output=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread's buffers would count as memory
    )
    if child.returncode == -signal.SIGXCPU or (child.returncode and _OUT_OF_MEMORY in child.stderr):
        raise RecordingTooLargeError(_TOO_LARGE)
    if child.returncode:
        raise RecordingError(DAMAGED) from ChildProcessError(child.stderr.decode(errors="replace"))
    outcome = pickle.loads(child.stdout)
    if isinstance(outcome, Exception):
        raise outcome
    return cast("Result", outcome)


def limit_to(unpacked_bytes: int, library_bytes: int) -> None:
    """Allow this process what a sound file of this size needs. Call it only under `run_isolated`.

    `library_bytes` is the memory that the libraries may take for themselves, beyond what is in use already.
    """
    pages_in_use = int(Path("/proc/self/statm").read_text().split()[_DATA_PAGES_FIELD])
    in_use_bytes = pages_in_use * resource.getpagesize()
    _set_limit(resource.RLIMIT_DATA, in_use_bytes + library_bytes + _MEMORY_PER_BYTE * unpacked_bytes)
    _set_limit(resource.RLIMIT_CPU, _BASE_SECONDS + unpacked_bytes // _BYTES_PER_SECOND)


def _set_limit(kind: int, value: int) -> None:
    _, ceiling = resource.getrlimit(kind)
    resource.setrlimit(kind, (value if ceiling == resource.RLIM_INFINITY else min(value, ceiling), ceiling))


def serve() -> None:
    """Be the child: take a call from standard input, and write its result or error to standard output."""
    _set_limit(resource.RLIMIT_CORE, 0)  # a crash must leave no EEG on disk
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    function, arguments, options = pickle.load(sys.stdin.buffer)
    try:
        outcome = function(*arguments, **options)
    except (RecordingError, ImportError) as error:
        outcome = error
    except MemoryError:
        outcome = RecordingTooLargeError(_TOO_LARGE)
    pickle.dump(outcome, answers)
    answers.flush()
