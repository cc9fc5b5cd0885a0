"""Packing with weights, on the graph of conflicts."""
