"""Layer 6: the series and their truncation bounds, on any of the algebras."""
