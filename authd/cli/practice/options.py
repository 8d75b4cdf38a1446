"""The options by which `practice` reaches a headset."""

import os
from dataclasses import dataclass, fields

from authd.cli.common import command_line
from authd.cli.options import DaemonOptions, DeviceName, HeadsetOptions


@dataclass(frozen=True)
class PracticeOptions(DaemonOptions, HeadsetOptions):
    device: DeviceName = None

    def command_at(self, pace: float) -> str:
        """Return the command that practises with this headset again, at another pace. It shows no token."""
        arguments = ["practice"]
        for option in fields(self):
            value = getattr(self, option.name)
            if value is not None and option.name not in ("as_json", "token"):
                arguments += [f"--{option.name.replace('_', '-')}", str(value)]
        if self.token and self.token != os.environ.get("EEG_AUTHD_TOKEN"):
            arguments += ["--token", "TOKEN"]
        return command_line(*arguments, "--picture-seconds", f"{pace:g}")
