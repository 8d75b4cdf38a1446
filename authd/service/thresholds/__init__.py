"""The thresholds that an EEG score must reach.

- `in_force.py` says which threshold applies to an attempt.
- `automatic.py` lets the site's threshold follow the people who are enrolled, though no newcomer whom
  an enroll token adds can lower it. It stores a *hold*, which gives the threshold for every target.
- `calibration.py` sets it from those people alone, when an administrator asks.
- `site_trials.py` tries those people against each other, for both.
- `rates.py` says what error rates a threshold implies, and `alarms.py` points out the alarming ones.
"""
