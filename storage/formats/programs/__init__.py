"""Integer programs, and formulas that are set problems."""
