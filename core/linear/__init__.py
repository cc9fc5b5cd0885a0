"""Linear programs over sets: a dual simplex method, cuts, and branch-and-bound on them."""
