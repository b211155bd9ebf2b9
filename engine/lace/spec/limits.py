"""Bounds on input, far above real use, past which Lace refuses instead of stalling."""

SPEC_CHARACTERS = 20_000_000
NESTING = 32
BODY_LITERALS = 200
INCLUDE_DEPTH = 16
CELL_CHARACTERS = 1_000_000
