"""Bounds from computing both sides, with any simulator, at the times that a claim is about."""
