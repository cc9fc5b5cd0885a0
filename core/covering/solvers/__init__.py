"""Solvers for a covering kernel. They maximise minus the number of chosen vertices."""
