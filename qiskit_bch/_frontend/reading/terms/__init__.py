"""The parts of a term, which are read alike in every layout."""
