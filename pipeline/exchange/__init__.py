"""The way to other solvers and back."""
