"""An LLR for each bit, from a frame's list."""
