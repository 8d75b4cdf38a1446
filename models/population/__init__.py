"""The parts of `population`, the default method, which compares captures in the light of how people differ.

A capture is scored in three steps:

1. `features` cuts it into epochs of about ten seconds, and describes each by a row of numbers.
2. `space` turns each row into a point, on axes that stress what differs between people and not within one.
3. `template` sums up a person's points, and scores a probe by its distance from them.

`fit` learns the space from recordings of many people. `prior` keeps it in a file, together with tables of the
scores that strangers and rightful wearers reach (`curves`), from which `rates` reads thresholds. `faults`
simulates what can go wrong with a stream, so that `familiarity` can recognise it in a capture. `recipes`
describes the settings.
"""
