"""The self-monitoring approximation for hitting set. Its rules never enter a kernel."""
