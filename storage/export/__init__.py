"""Writing an instance for other programs. The table of writers is in `writers`."""
