"""Checking what a user hands over, and turning it into a claim and plain gates."""
