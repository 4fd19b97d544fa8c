"""From a frame's patterns to its codewords and their odds."""
