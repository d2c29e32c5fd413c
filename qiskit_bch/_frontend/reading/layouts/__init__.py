"""The ways to lay terms out: as a sum, a table, or a tree of JSON or Python values."""
