"""A kernel in parts, and the driver that shares the time among their methods."""
