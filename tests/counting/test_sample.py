import os
import subprocess
import sys
from collections import Counter

import pytest
from scipy.stats import chisquare

import mecplan
from mecplan import Graph, Prior
from mecplan.counting.sampler import Sampler
from tests import oracle

NESTED = Graph(undirected=["ab", "ac", "bc", "ad", "bd", "cd", "ae", "be", "ce", "af", "bf", "ag"])
CASES = [
    (oracle.KITE, None),
    (oracle.KITE, Prior([("v2", "v1"), ("v3", "v4")])),
    (NESTED, None),
    (NESTED, Prior([("b", "c")], [("f", "a")])),
    (oracle.clique(6), Prior([(0, 3), (1, 3), (2, 3), (2, 4), (2, 5)])),
    (oracle.clique(5), Prior(tiers=[[0, 1], [2, 3]])),
    *(oracle.random_case(seed, 6) for seed in range(40)),
]


def uniformity(graph, prior):
    """The p-value of a chi-square test against the listed class."""
    expected = oracle.members(graph, prior)
    draws = mecplan.sample(graph, 30 * len(expected) + 500, prior=prior, seed=1)
    seen = Counter(frozenset(dag.directed) for dag in draws)
    assert set(seen) <= set(expected)
    return chisquare([seen[dag] for dag in expected]).pvalue if len(expected) > 1 else 1


@pytest.mark.parametrize(("graph", "prior"), CASES)
def test_draws_are_uniform(graph, prior):
    assert uniformity(graph, prior) > 1e-4


@pytest.mark.parametrize(("graph", "prior"), [CASES[0], CASES[2], CASES[3]])
def test_a_biased_sampler_fails_the_same_test(graph, prior, monkeypatch):
    order = Sampler._order
    monkeypatch.setattr(
        Sampler, "_order", lambda self, at, nodes, avoid, rng: order(self, at, nodes, [], rng)
    )
    assert uniformity(graph, prior) < 1e-4


def test_draws_from_a_larger_class_follow_the_counted_parent_sets():
    graph = mecplan.random_chordal_graph(25, 0.2, seed=3)
    prior = next(mecplan.sample(graph, 1, seed=0)).directed[::25]
    counted = mecplan.parent_sets(graph, [1], prior=prior)
    draws = mecplan.sample(graph, 4000, prior=prior, seed=2)
    seen = Counter((oracle.parents(dag.directed, 1),) for dag in draws)
    total = sum(counted.values())
    assert len(counted) > 1
    assert all(abs(seen[key] / 4000 - n / total) < 0.03 for key, n in counted.items())


def test_draws_do_not_depend_on_string_hashing():
    program = (
        "import mecplan\n"
        "graph = mecplan.Graph(undirected={'ab', 'bc', 'ac', 'cd', 'de', 'ce'})\n"
        "print([sorted(dag.directed) for dag in mecplan.sample(graph, 9, seed=3)])"
    )
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", program], env={**os.environ, "PYTHONHASHSEED": seed}
        )
        for seed in "123"
    }
    assert len(outputs) == 1
