"""The paper's decoder, which guesses noise."""
