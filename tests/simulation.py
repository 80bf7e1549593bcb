"""Linear Gaussian models with known truth, for the tests and the benchmarks."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd

from mecplan import Covariance, Graph


@dataclass
class Model:
    dag: Graph
    weights: dict

    @classmethod
    def on(cls, dag, rng, low=0.3, high=1.0):
        return cls(dag, {arc: rng.uniform(low, high) * rng.choice([-1, 1]) for arc in dag.directed})

    @classmethod
    def random(cls, p, degree, rng):
        """Each pair is joined with the same probability, in a random causal order."""
        order = rng.permutation(p).tolist()
        pairs = nx.fast_gnp_random_graph(p, degree / (p - 1), seed=int(rng.integers(2**31))).edges
        return cls.on(Graph([(order[min(e)], order[max(e)]) for e in pairs], nodes=range(p)), rng)

    def sample(self, n, rng, do=None):
        """`do` maps a node to the values that it is held at."""
        digraph, columns = self.dag.to_networkx(), {}
        for node in nx.topological_sort(digraph):
            inputs = sum(self.weights[u, node] * columns[u] for u in digraph.pred[node])
            columns[node] = inputs + rng.normal(size=n)
            if do and node in do:
                columns[node] = np.broadcast_to(do[node], n)
        return pd.DataFrame({node: columns[node] for node in self.dag.nodes})

    def confounded(self, n, rng, factors):
        """Each hidden factor acts on 60% of the nodes, and spreads along the arrows."""
        shape = factors, len(self.dag.nodes)
        loadings = rng.normal(0, 0.7, shape) * (rng.random(shape) < 0.6)
        inputs = rng.normal(size=(n, shape[1])) + rng.normal(size=(n, factors)) @ loadings
        return pd.DataFrame(inputs, columns=list(self.dag.nodes)) @ self.total_effects()

    def total_effects(self, held=()):
        """Row a, column b: the sum over paths from a to b that enter no held node."""
        direct = pd.DataFrame(0.0, self.dag.nodes, self.dag.nodes)
        for (a, b), weight in self.weights.items():
            direct.loc[a, b] = 0 if b in held else weight
        inverse = np.linalg.inv(np.eye(len(direct)) - direct.to_numpy())
        return pd.DataFrame(inverse, direct.index, direct.columns)

    def covariance(self, n=10**9):
        total = self.total_effects()
        return Covariance(total.T @ total, n)


def counted_genes(n, mean, rng):
    """Poisson counts of a -> c <- b and c -> y. Each log rate follows its parents' by 0.8."""
    a, b, c, y = rng.normal(0, 0.3, (4, n))
    c += 0.8 * (a + b)
    rates = np.exp(pd.DataFrame({"a": a, "b": b, "c": c, "y": y + 0.8 * c}))
    return pd.DataFrame(rng.poisson(mean * rates / rates.mean()), columns=rates.columns)


def hamming_distance(one, other):
    """The pairs of nodes that two graphs join differently."""
    differing = set(one.to_networkx().edges) ^ set(other.to_networkx().edges)
    return len(set(map(frozenset, differing)))


def library_pc(frame, **options):
    """causal-learn's own PC, with the frame's labels."""
    from causallearn.search.ConstraintBased.PC import pc

    marks = pc(frame.to_numpy(float), show_progress=False, **{"alpha": 0.01, **options}).G.graph
    arcs = np.argwhere((marks == -1) & (marks.T == 1))
    links = np.argwhere((marks == -1) & (marks.T == -1))
    labels = list(frame.columns)
    return Graph(*([(labels[a], labels[b]) for a, b in edges] for edges in (arcs, links)), labels)
