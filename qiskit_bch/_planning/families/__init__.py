"""Families of formulas. Each proposes its own candidates to the planner."""
