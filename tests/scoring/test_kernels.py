"""The parts of the compiled code, run as plain Python, against NumPy and networkx."""

import networkx as nx
import numpy as np
import pytest

import mecplan
from mecplan.graphs.prior import Knowledge
from mecplan.scoring import dag, moves, random_numbers, regression, selection
from mecplan.scoring.score import new_score, new_scratch
from tests.averaging import exact
from tests.simulation import Model


def scored(seed, p=8, n=60):
    rng = np.random.default_rng(seed)
    model = Model.random(p, 3, rng)
    rows = model.sample(n, rng).to_numpy()
    rows = rows - rows.mean(axis=0)
    nothing = Knowledge(None, {}, "data")
    return model, rows, new_score((rows.T @ rows)[None], np.array([n - 1.0]), [], nothing, 1.5)


def residuals(rows, parents):
    return rows - rows[:, parents] @ np.linalg.lstsq(rows[:, parents], rows, rcond=None)[0]


@pytest.mark.parametrize("parents", [[], [3], [5, 1, 2, 7]])
def test_scores_and_scans_are_least_squares(parents):
    _, rows, score = scored(0)
    scratch, given = new_scratch(score), np.array(parents, np.int64)
    found = regression.local_score(score, 0, given, len(parents), scratch.factor)
    assert found == pytest.approx(exact.evidence(rows, 0, parents, 59) - 1.5 * len(parents))
    with np.errstate(all="ignore"):
        regression.scan(score, 0, given, len(parents), scratch)
    others = [v for v in range(1, 8) if v not in parents]
    expected = np.corrcoef(residuals(rows, parents)[:, [0, *others]].T)[0, 1:] ** 2
    assert scratch.partials[others] == pytest.approx(expected)
    assert not scratch.partials[parents].any()


@pytest.mark.parametrize("seed", range(5))
def test_the_weakest_parent_costs_least(seed):
    _, rows, score = scored(seed)
    parents = [4, 1, 6, 2, 7]
    losses = [(residuals(rows, np.delete(parents, at))[:, 0] ** 2).sum() for at in range(5)]
    assert selection.weakest(score, 0, np.array(parents), 5, new_scratch(score)) == np.argmin(
        losses
    )


@pytest.mark.parametrize("half", [2.0, 35.0, 5000.0])
@pytest.mark.parametrize("reach", [8, 25])
def test_candidates_weigh_what_their_scores_say(half, reach):
    squares = np.linspace(0, min(0.9, reach / half), 200)
    weights = squares.copy()
    one = moves.weigh_candidates(weights, half, -3.0)
    expected = np.exp(-3) * (1 - squares) ** -half
    assert weights / one == pytest.approx(expected, rel=1e-4, abs=1e-15 * expected.max())


def test_picks_follow_their_weights():
    stream, weights = random_numbers.new_stream(1), np.array([0, 1, 3, 0, 4.0])
    with np.errstate(over="ignore"):
        picks = [random_numbers.pick(stream, weights, 5) for _ in range(4000)]
    assert np.bincount(picks) / 4000 == pytest.approx(weights / 8, abs=0.025)


@pytest.mark.parametrize("seed", range(20))
def test_descendants_and_classes(seed):
    model, _, score = scored(seed, p=10)
    state, digraph = dag.new_dag(score), model.dag.to_networkx()
    dag.load(state, np.array(model.dag.directed).reshape(-1, 2))
    stamp = dag.mark_descendants(state, 3)
    assert set(np.flatnonzero(state.marks[:10] == stamp)) == {3, *nx.descendants(digraph, 3)}
    source, rows = np.zeros(10, np.int64), np.zeros((45, 3), np.int64)
    source[: seed % 3] = np.arange(seed % 3) + 1
    listed = rows[: dag.list_class(state, source, *np.zeros((2, 10), np.int64), rows)]
    found = mecplan.Graph(*(listed[listed[:, 2] == k, :2].tolist() for k in (0, 1)), range(10))
    known = [arc for arc in model.dag.directed if min(arc) < seed % 3]
    members = list(mecplan.dags(mecplan.essential_graph(model.dag), prior=known))
    assert set(found.directed) == set.intersection(*(set(one.directed) for one in members))
    assert mecplan.count(found) == len(members)
