"""Where causal-learn does not behave as the rest of the package assumes."""

import random

import numpy as np
import pandas as pd
import pytest

import mecplan
from mecplan import Graph
from tests.simulation import Model


@pytest.mark.parametrize("alpha", [1e-30, 1e-100])
def test_the_engines_agree_where_its_p_value_is_zero(sachs, alpha):
    theirs, ours = (
        mecplan.learn(sachs, alpha=alpha, engine=engine).graph
        for engine in ("causal-learn", "batched")
    )
    assert theirs == ours


def test_a_collider_is_found_at_a_tiny_alpha():
    a, b, noise = np.random.default_rng(0).normal(size=(3, 2000))
    b += 0.17 * a  # p is about 1e-15, which is independence at this level
    frame = pd.DataFrame({"a": a, "b": b, "y": a + b + noise / 2})
    assert mecplan.learn(frame, alpha=1e-30).graph == Graph(["ay", "by"])


def test_kci_says_that_it_cannot_reach_a_tiny_alpha():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 2)))
    with pytest.warns(mecplan.MecplanWarning, match="below 1e-16"):
        mecplan.learn(frame, test="kci", alpha=1e-30)


@pytest.mark.parametrize("method", ["ges", "boss"])
def test_scores_on_two_columns_of_categories(method):
    a, other, kept = np.random.default_rng(0).integers(3, size=(3, 300))
    joined = pd.DataFrame({"a": a, "b": np.where(kept, a, other)})
    assert mecplan.learn(joined, method=method, test="chisq").graph == Graph(undirected=["ab"])
    apart = pd.DataFrame({"a": a, "b": other})
    assert mecplan.learn(apart, method=method, test="chisq").graph == Graph(nodes="ab")


@pytest.mark.parametrize("method", ["pc", "ges", "boss"])
@pytest.mark.parametrize("test", ["chisq", "fisherz"])
def test_one_column_is_a_lone_node(method, test):
    frame = pd.DataFrame({"a": np.random.default_rng(0).integers(3, size=50)})
    assert mecplan.learn(frame, method=method, test=test).graph == Graph(nodes="a")


def test_boss_is_not_swayed_by_other_users_of_the_global_generator(monkeypatch):
    from causallearn.search.PermutationBased.gst import GST

    rng = np.random.default_rng(2)
    frame = Model.random(10, 5, rng).sample(60, rng)
    alone = mecplan.learn(frame, method="boss").graph
    start = GST.__init__
    for seed in range(1, 5):

        def interrupted(self, *arguments, seed=seed):  # as if by another thread
            random.seed(seed)
            start(self, *arguments)

        monkeypatch.setattr(GST, "__init__", interrupted)
        assert mecplan.learn(frame, method="boss").graph == alone
