"""File formats: a reader in each file, and the table of them in `readers`."""
