"""Reads the gestures with which a wearer answers the cues of a picture challenge.

The signal goes one way, and the secret is never known here:

1. `frames` measures the face's activity in the samples.
2. `gestures` finds whatever may be a gesture in the frames, with `eyes` and `muscles`.
3. `likelihood` weighs each cue's evidence, for each habit that `looks` and `timing` allow the wearer.
4. `belief` turns that into a probability for each set of pictures.
5. `rounds` makes one guess when a set is likely enough, and until then has `repeats` choose more pictures.

`model` has the fitted figures, `fitting` finds them, and `refitting` adjusts them to a site's people.
`cues` keeps the cues and the signal on one clock.
`stretches`, `closings`, `each_cue`, `losses` and `shams` serve a recorded run, which has no secret.
`manner` and `naming` say how someone answered a practice. `quiet` picks out the EEG between the answers.
"""
