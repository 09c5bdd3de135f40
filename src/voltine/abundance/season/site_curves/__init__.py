"""Normal mixtures whose parameters differ from site to site, with the curve and the family in one kernel.

The general path builds arrays on (problem, cell, parameter), which is cheap only while sites share their cells. Here
the same numbers are found for a *tile* of sites at a time, without leaving the processor's cache. Whatever lies beyond
the range of these kernels comes back as NaN, and is left to the general path.
"""
