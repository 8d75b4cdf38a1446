"""Adds a user, or another visit of theirs.

Start at `enrol.py`, which is one enrolment from request to answer. `checks.py` has what can be refused or
foreseen before the capture, and `doubts.py` the warnings about what was captured.
"""
