"""The `eeg-authd` command."""

import os
import sys

from authd.cli.common import EXIT_ERROR


def main() -> None:
    # Our matrices are small: BLAS threads only cost memory and steal time from the headset readers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from authd.cli.app import app
    from authd.errors import AuthdError
    from drivers.errors import DeviceError, RecordingError
    from models.errors import ModelError

    try:
        app(prog_name="eeg-authd")
    except (AuthdError, DeviceError, RecordingError, ModelError) as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except Exception:
        # Python's own status for a crash is 1, which here means "rejected".
        sys.excepthook(*sys.exc_info())
        sys.exit(EXIT_ERROR)


def _fail(message: str) -> None:
    print("eeg-authd:", " ".join(message.split()), file=sys.stderr)
    sys.exit(EXIT_ERROR)
