"""The files that hold a molecule's integrals and electrons."""
