"""Proofs, why a pair is not merged, and why there is no solution."""
