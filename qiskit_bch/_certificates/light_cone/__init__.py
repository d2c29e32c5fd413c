"""Bounds on an observable, from how far the error of each step can reach it."""
