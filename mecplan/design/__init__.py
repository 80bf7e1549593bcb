"""What experiments are worth, and which to run."""
