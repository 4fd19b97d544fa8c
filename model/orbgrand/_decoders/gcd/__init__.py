"""The decoder that guesses codewords."""
