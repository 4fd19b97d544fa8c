"""What everything else is written in terms of: codes, options, number formats and results."""
