"""Turns samples into scores, or into the answers to a challenge.

Later releases keep the names that a new method or kind of headset needs. docs/reference.md lists them
under "Python names", from tools/surface/names.py. Any other name here may change.
"""
