"""Branch-and-bound on bitsets, for small or dense graphs (San Segundo et al. 2011)."""
