"""The tables of docs/accuracy.md: every method on every public set."""
