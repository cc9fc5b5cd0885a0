"""Arrays in, arrays out: data structures, reduction rules and solvers."""

VERSION = "0.2.0"
