"""From a finished search to its list's words and odds."""
