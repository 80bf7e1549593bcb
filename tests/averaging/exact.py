"""The posterior by summing over every DAG, from the rows, with no code of the package."""

from functools import cache
from itertools import combinations, permutations, product
from math import lgamma, log

import numpy as np
from scipy.special import logsumexp, softmax


@cache
def all_dags(p):
    """Each DAG as a tuple of parent sets."""
    found = set()
    for order in permutations(range(p)):
        choices = [
            [frozenset(c) for k in range(at + 1) for c in combinations(order[:at], k)]
            for at in map(order.index, range(p))
        ]
        found.update(product(*choices))
    return list(found)


def evidence(rows, node, parents, freedom):
    """`rows` are centred, so that no intercept is needed."""
    inputs = rows[:, sorted(parents)]
    left = rows[:, node] - inputs @ np.linalg.lstsq(inputs, rows[:, node], rcond=None)[0]
    size = len(parents)
    offset = lgamma((freedom + size) / 2) - lgamma((1 + size) / 2) - size * log(freedom)
    return offset - freedom / 2 * log(left @ left)


def node_score(groups, spreads, node, parents):
    """`groups` holds pairs of targets and rows."""
    others = [(x, s) for (aimed, x), s in zip(groups, spreads, strict=True) if node not in aimed]
    worth = [len(x) / (1 + len(x) * spread) for x, spread in others]
    means = np.array([x.mean(axis=0) for x, _ in others])
    between = (means - np.average(means, axis=0, weights=worth)) * np.sqrt(worth)[:, None]
    rest = np.vstack([between, *(x - x.mean(axis=0) for x, _ in others)])
    freedom = sum(len(x) for x, _ in others) - 1
    score = evidence(rest, node, parents, freedom)
    own = [x - x.mean(axis=0) for aimed, x in groups if node in aimed]
    if own and np.abs(np.vstack(own)[:, node]).max() > 1e-9:
        rows, more = np.vstack(own), sum(len(x) - 1 for x in own)
        cut, changed = (score + evidence(rows, node, given, more) for given in ((), parents))
        score = logsumexp(
            [cut, changed, evidence(np.vstack([rest, rows]), node, parents, freedom + more)]
        )
    return score - len(parents) * log((groups[0][1].shape[1] + 6) / 3)


def arrow_probabilities(groups, spreads=(0,), allowed=lambda dag: True):
    """Row a, column b: the probability of a -> b."""
    p = groups[0][1].shape[1]
    score = cache(lambda node, parents: node_score(groups, spreads, node, parents))
    dags = list(filter(allowed, all_dags(p)))
    weights = softmax([sum(map(score, range(p), dag)) for dag in dags])
    return np.array([[weights @ [a in dag[b] for dag in dags] for b in range(p)] for a in range(p)])


def as_matrix(posterior, p):
    found = np.zeros((p, p))
    found[posterior.edges.source.astype(int), posterior.edges.target.astype(int)] = (
        posterior.edges.probability
    )
    return found
