"""What a circuit runs on. Each kind of machine prices a formula, and makes a circuit of it."""
