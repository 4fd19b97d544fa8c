"""What both cores end in: the results, and the bit LLRs."""
