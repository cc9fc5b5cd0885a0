"""Reductions on graphs: those of Akiba and Iwata (2016) and Hespe et al. (2019), and struction."""
