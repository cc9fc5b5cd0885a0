"""The `pipe` command."""
