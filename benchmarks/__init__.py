"""Measurements behind the figures in docs/. Run from a checkout; not shipped in the wheel."""
