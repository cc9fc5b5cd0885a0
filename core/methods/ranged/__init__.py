"""Methods for edges with ranges, beside the LP and its trees, which they share with others."""
