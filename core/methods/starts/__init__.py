"""Solutions that are built, not searched for."""
