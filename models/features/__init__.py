"""The numerical features of the published methods. Each works along the last axis of its input."""
