"""The decoders in software, one a folder, and the builds of their cores.

`reference` specifies each, and `compiled` gives the same results fast.
"""
