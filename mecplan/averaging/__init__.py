"""The posterior over graphs: chains, classes, their counted weights, and convergence."""
