"""Branch-and-reduce (Akiba and Iwata 2016) on the graph rules, undone by the graph's trail."""
