"""An LLR for each bit, from the list that the core gives."""
