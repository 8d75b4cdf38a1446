"""The tables of docs/accuracy.md and docs/methods.md: every method on every public set."""
