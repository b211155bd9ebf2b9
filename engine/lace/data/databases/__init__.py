"""Databases, which are only ever read. The only SQL that is not Lace's own is a name that the database has listed."""
