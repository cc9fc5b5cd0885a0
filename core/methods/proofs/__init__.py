"""Exact searches of our own."""
