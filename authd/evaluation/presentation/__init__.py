"""Turns the figures of a `Report` into sentences, tables, plots and a page. It measures nothing."""
