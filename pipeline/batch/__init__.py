"""Many tasks: job files, and the processes or the cluster that run them."""
