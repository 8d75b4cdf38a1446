"""Small JSON files in which the daemon says how its devices and webhooks are doing.

`eeg-authd doctor` reads them, because it has no token with which to ask the daemon.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from authd.settings import Settings
from authd.small_files import read_small


class StateFile:
    """The file for one kind of part, such as "devices", in the state folder.

    Its name includes the daemon's port, so that daemons which share the folder each have their own.
    """

    def __init__(self, settings: Settings, kind: str) -> None:
        self._path = settings.store.state_dir / f"{kind}-{settings.server.port}.json"

    def write(self, states: Mapping[str, Any]) -> None:
        """Replace the file's contents, or delete the file if `states` is empty.

        A reader never sees half a file, but writers must take turns. A failure is ignored, since a full or
        missing folder must not stop the daemon.
        """
        with suppress(OSError):
            if not states:
                self._path.unlink()
                return
            draft = self._path.with_suffix(".new")
            draft.touch(0o600)
            draft.write_text(json.dumps(states))
            draft.replace(self._path)

    def read(self) -> dict[str, Any]:
        """Return what was last written, or nothing if the file is missing or is not a JSON object.

        A `PermissionError` is raised, since the file may then say something that its reader needs to know.
        """
        try:
            states = json.loads(read_small(self._path))
        except PermissionError:
            raise
        except (OSError, ValueError, RecursionError):
            return {}
        return states if isinstance(states, dict) else {}
