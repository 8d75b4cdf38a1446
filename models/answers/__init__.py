"""Reading a wearer's answers to cues: samples, then frames, gestures, evidence per cue, and one guess."""
