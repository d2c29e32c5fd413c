"""Exact circuits for a device: layout, routing and native gates. Start at compiler.py."""
