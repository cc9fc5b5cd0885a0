"""Tables of points, which a distance joins."""
