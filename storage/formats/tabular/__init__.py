"""Tables of any origin: which column has which role, and a reader for each layout."""
