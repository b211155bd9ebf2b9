"""The text of each sort of hover."""
