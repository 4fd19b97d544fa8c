"""From a sorted frame to its solved and its free positions."""
