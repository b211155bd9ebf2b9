"""Text to rules with ranges, checks and formatting. Nothing here reads a table."""
