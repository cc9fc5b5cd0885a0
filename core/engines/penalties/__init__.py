"""Packing with profits and penalties: generalized independent set."""
