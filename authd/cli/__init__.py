"""The `eeg-authd` command."""

import io
import os
import sys
from typing import NoReturn

from authd.cli.common import EXIT_ERROR, EXIT_REJECTED

_EXIT_CLOSED_PIPE = 141


def main() -> None:
    # Our matrices are small: BLAS threads only cost memory and steal time from the headset readers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must print in any locale
    import typer

    from authd.cli.app import app
    from authd.errors import AuthdError
    from drivers.errors import DeviceError, RecordingError
    from models.errors import ModelError

    try:
        status = app(sys.argv[1:] or ["--help"], prog_name="eeg-authd", standalone_mode=False)
    except (AuthdError, DeviceError, RecordingError, ModelError) as error:
        _fail(str(error))
    except typer.Abort:
        _fail("Cancelled.")
    except SystemExit as stop:
        # Typer and Rich answer a closed pipe with status 1.
        sys.exit(_EXIT_CLOSED_PIPE if stop.code == EXIT_REJECTED else stop.code)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except typer.TyperException as error:
        _fail(f"{error.format_message().rstrip('.')}. See --help.")
    except Exception:
        # Python's own status for a crash is 1, which here means "rejected".
        sys.excepthook(*sys.exc_info())
        sys.exit(EXIT_ERROR)
    sys.exit(status)


def _fail(message: str) -> NoReturn:
    print("eeg-authd:", " ".join(message.split()), file=sys.stderr)
    sys.exit(EXIT_ERROR)
