"""Reads the gestures with which a wearer answers the cues of a picture challenge.

`frames` measures the face's activity in the samples, `gestures` finds blinks, clenches and raised brows in
the frames, and `reader` turns those into evidence for each cue. `challenge` chooses the cues and makes one
guess of the evidence. `quiet` picks out the ordinary EEG between the answers.
"""
