"""A seed gives the released results: faster code must use the random stream in the same way."""

from zlib import crc32

import pytest

import mecplan


@pytest.mark.parametrize(
    ("nodes", "density", "with_prior", "checksum", "resolved"),
    [
        (60, 0.25, False, 1429680370, 367.512),
        (60, 0.25, True, 2826362256, 175.336),
        (200, 0.02, False, 1126826092, 117.036),
        (200, 0.02, True, 1098253003, 76.6),
        (12, 1, False, 3720701330, 43.016),
        (12, 1, True, 3785013837, 39.916),
    ],
)
def test_draws_and_estimates_are_as_released(nodes, density, with_prior, checksum, resolved):
    graph = mecplan.random_chordal_graph(nodes, density, seed=1)
    prior = next(mecplan.sample(graph, 1, seed=0)).directed[::20] if with_prior else None
    dags = [sorted(dag.directed) for dag in mecplan.sample(graph, 50, prior=prior, seed=2)]
    assert crc32(repr(dags).encode()) == checksum
    estimate = mecplan.expected_resolved(
        graph, [2, 7], prior=prior, method="sampled", samples=250, seed=3
    )
    assert estimate.value == resolved


def test_a_sampled_plan_is_as_released():
    plan = mecplan.plan(mecplan.random_chordal_graph(60, 0.25, seed=1), 5)
    assert (plan.targets, plan.value) == ((7, 3, 1, 5, 59), 424.605)
    assert plan.stderr == pytest.approx(0.2348639351497309, rel=1e-12)
