"""Reads the gestures with which a wearer answers the cues of a picture challenge.

`frames` measures the face's activity in the samples, `gestures` finds blinks, clenches and raised brows in
the frames, and `reader` turns those into evidence for each cue. `cues` keeps the cues and the signal on one
clock, and `rounds` chooses each picture and makes one guess from the evidence. `quiet` picks out the ordinary
EEG between the answers.
"""
