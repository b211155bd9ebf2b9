"""Fits rules to tables, with or without answers. docs/learning.md gives the method."""
