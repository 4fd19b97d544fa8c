"""ORBGRAND's search: patterns in order, tested many at a time."""
