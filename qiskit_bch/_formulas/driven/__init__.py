"""Time-dependent Hamiltonians, and splittings of them, as data."""
