"""From data to one graph, and from experiments to more of its directions."""
