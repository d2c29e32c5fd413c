"""Layer 3: the fewest steps for a formula, and the cheapest formula."""
