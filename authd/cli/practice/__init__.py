"""`practice`: checks a headset and a wearer's gestures, with or without a running daemon.

Start with `command.py`. It has `choice.py` reach the headset, as an `own_headset` or a `daemon_headset`, and
`fitting.py` wait for it to be worn. `screen.py` shows the cues, and `advice.py` words the result.
"""
