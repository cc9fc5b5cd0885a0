"""Reductions that work on hyperedges as they are (Wagner 2025)."""
