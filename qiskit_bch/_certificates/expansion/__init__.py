"""Bounds on the whole operator, from a Taylor expansion of one step's error.

The theorems are in ``recurrence`` and ``lattice_run`` (one step) and ``polynomials`` (many steps).
The rest only decides where to spend work, and cannot make a bound false: ``limits`` has its
constants.
"""
