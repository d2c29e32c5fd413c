"""Layer 5: product formulas as data, read by certificates and circuits alike."""
