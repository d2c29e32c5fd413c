"""What all numerical code shares: rounding, budgets of work, compiled kernels and threads."""
