"""A node's score given its parents, the order search and the chain's moves: the compiled code."""
