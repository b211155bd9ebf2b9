"""Counts, accuracy and output files."""
