"""The ways to search a kernel. `table` lists them."""
