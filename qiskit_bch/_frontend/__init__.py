"""Layer 1: the command line, file reading and plots."""
