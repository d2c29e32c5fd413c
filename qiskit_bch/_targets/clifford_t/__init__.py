"""A formula in Clifford and T gates. docs/explanations/clifford-t.md has the method and proofs."""
