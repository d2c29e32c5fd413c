"""Planning a curve of measured values, where Trotter error, noise and shots all count."""
