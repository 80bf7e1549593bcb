"""The graph type, clique trees, Meek's rules, essential graphs, priors and generators."""
