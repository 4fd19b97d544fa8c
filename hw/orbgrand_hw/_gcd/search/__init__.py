"""Guessing codewords, round after round, until the stopping rule holds."""
