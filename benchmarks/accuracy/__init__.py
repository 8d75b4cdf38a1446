"""The tables of README.md and methods.md in this folder: every method on every public set."""
