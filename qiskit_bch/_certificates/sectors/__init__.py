"""Bounds within the sectors that H conserves, and on energies."""
