"""The configured devices as requests share them.

`managed.py` gives a device to one capture at a time. Each has a limit on its failures, listeners to its cues
and a screen, and may have a grant of presence that follows its wearer. `states.py` and `checkups.py` tell
`doctor` how each is doing.
"""
