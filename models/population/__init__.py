"""The parts of the `population` method: features, the prior, its fitting and its error rates."""
