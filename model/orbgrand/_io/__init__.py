"""Users' files: matrices and LLRs in, results out. A format is told by content, never by name."""
