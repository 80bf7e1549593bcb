"""The whole job: from data to a graph, effects, a ranking and a plan, and their record."""
