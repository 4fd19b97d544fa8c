"""Running the RTL, Monte Carlo campaigns, comparisons and plots. All of it is private."""
