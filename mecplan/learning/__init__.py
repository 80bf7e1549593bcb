"""From data to a graph."""
