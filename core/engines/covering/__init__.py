"""The covering engine: at least one chosen vertex in each edge."""
