"""From files, datasets, queries and random models to instances in the lake."""
