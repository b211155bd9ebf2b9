"""Files to tables, the ids in them, and the truth."""
