"""Files in which the daemon keeps how its parts are doing, for `doctor`, which has no token to ask with."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from authd.settings import Settings


class StateFile:
    def __init__(self, settings: Settings, kind: str) -> None:
        self._path = settings.store.state_dir / f"{kind}-{settings.server.port}.json"

    def write(self, states: Mapping[str, Any]) -> None:
        """A full or missing folder must not stop the daemon."""
        with suppress(OSError):
            if not states:
                self._path.unlink()
                return
            draft = self._path.with_suffix(".new")
            draft.touch(0o600)
            draft.write_text(json.dumps(states))
            draft.replace(self._path)

    def read(self) -> dict[str, Any]:
        with suppress(FileNotFoundError, ValueError):
            return dict(json.loads(self._path.read_text()))
        return {}
