"""Solvers for a packing kernel."""
