"""The rules for edges with ranges: partitions, multicovers, b-matchings and mixtures."""
