"""Reads and writes data sets in BIDS, the Brain Imaging Data Structure. README.md describes the files."""
