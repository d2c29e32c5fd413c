"""Layer 4: proved error bounds for a formula."""
