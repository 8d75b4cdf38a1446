"""Turns bytes, streams and files into samples.

Later releases keep the names that a new driver or kind of headset needs. docs/reference.md lists them
under "Python names", from tools/surface/names.py. Any other name here may change.
"""
