"""What is asked of a hypergraph, whatever the problem's name."""
