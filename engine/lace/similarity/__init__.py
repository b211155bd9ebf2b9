"""Measures, and joins on them. Every filter is exact: it drops no pair that reaches the threshold."""
