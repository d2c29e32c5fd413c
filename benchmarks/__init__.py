"""Measurements of tightness, circuit cost and speed. Run ``python -m benchmarks``."""
