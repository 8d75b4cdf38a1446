"""One file per store format, named `NNNN_subject.py` after its revision."""
