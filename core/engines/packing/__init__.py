"""The packing engine: at most one chosen vertex in each edge."""
