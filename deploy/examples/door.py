"""Opens a door for each accept at one headset, by running a command with the user's id in EEG_USER.

For example: EEG_AUTHD_TOKEN=... /opt/eeg-authd/venv/bin/python door.py desk ./unlock.sh
"""

import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta

from authd.client import Client, ClientError

URL = os.environ.get("EEG_AUTHD_URL", "http://127.0.0.1:8750")
FRESH = timedelta(seconds=10)

if len(sys.argv) < 3:
    sys.exit("Usage: door.py DEVICE COMMAND..., with an observe token in EEG_AUTHD_TOKEN.")
device, *command = sys.argv[1:]
try:
    with Client(URL, os.environ.pop("EEG_AUTHD_TOKEN", "")) as client:
        decisions = client.decisions()
        print(f"Following {device} at {URL}.", flush=True)
        for each in decisions:
            # A simulated, replayed or uploaded signal comes from nobody at the door.
            is_here = each.device == device and each.source == "headset"
            # After an outage the feed catches up, and by then the person has gone.
            is_fresh = abs(datetime.now(UTC) - each.time) < FRESH
            if each.accepted and is_here and is_fresh:
                subprocess.run(command, env=os.environ | {"EEG_USER": each.user_id})
except (ClientError, OSError) as error:
    sys.exit(str(error))
