"""Solvers for a weighted kernel."""
