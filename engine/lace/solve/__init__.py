"""Chooses among the open merges, with clingo and asprin."""
