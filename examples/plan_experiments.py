"""Which targets teach most: first three of them, then as many as 400 units of money buy."""

import mecplan

graph = mecplan.random_chordal_graph(20, 0.2, seed=1)
print(mecplan.count(graph), "DAGs share this graph.\n")
print(mecplan.plan(graph, 3), end="\n\n")

costs = dict.fromkeys(graph.nodes, 100) | {0: 300, 1: 250}
print(mecplan.plan(graph, 400, costs=costs, exclude=[2], search="optimal"))
