"""Rules, the optimiser, practical decisions and what-ifs.

In shapes, L counts locations, J products, O a product's options, and R rows of shelves: one for
each location, or one for all.
"""
