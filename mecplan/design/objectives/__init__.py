"""What a set of experiments is worth: the objectives, and their evaluators."""
