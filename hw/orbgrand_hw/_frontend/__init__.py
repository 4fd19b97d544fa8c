"""From LLR beats to sorted frames and their syndromes."""
