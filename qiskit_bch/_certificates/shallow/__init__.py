"""A bound for any shallow circuit on a chain or a ring, with no steps to recognise.

docs/explanations/shallow-circuits.md has the proof.
"""
