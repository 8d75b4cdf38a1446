"""Accepts or rejects a wearer as a claimed user.

Start at `verify.py`, which is one verification from request to answer. It gathers evidence with one file for
each factor, `by_eeg.py`, `by_challenge.py` and `by_pin.py`, and those write what they find on the `Attempt`
of `attempt.py`. The rules for who gets in are not here, but in `authd/decision.py`.
"""
