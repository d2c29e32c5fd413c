"""Bounds on a formula from the expansion of a simpler one."""
