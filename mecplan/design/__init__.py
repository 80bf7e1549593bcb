"""What experiments are worth, which to run, and what finished ones have shown."""
