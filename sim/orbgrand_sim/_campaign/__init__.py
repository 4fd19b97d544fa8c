"""Monte Carlo campaigns whose numbers depend on the seed alone.

Frames are numbered, counts are whole numbers, and a point ends at the very frame that completes its
errors. So neither the workers, nor the size of their tasks, nor an interruption changes a result.
"""
