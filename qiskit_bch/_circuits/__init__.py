"""Certificates for a user's own circuit. Start at ``reading.py``."""
