import numpy as np
import pandas as pd
import pytest

import mecplan
from mecplan import Graph, Study
from tests.responses.test_measured import low_rank, screen, with_pairs
from tests.simulation import Model


def knockdowns(model, rng, targets, n=150, controls=500):
    done = {gene: model.sample(n, rng, {gene: -4}) for gene in targets}
    return model.sample(controls, rng), done


def test_against_a_plain_computation(monkeypatch):
    rng = np.random.default_rng(0)
    model = Model.on(Graph(["ac", "bc", "cd", "de"]), rng, 0.7)
    controls, done = knockdowns(model, rng, "acd")
    found = mecplan.check(Study(controls, experiments=done))
    shifts = pd.DataFrame(
        {g: (rows.mean() - controls.mean()) / controls.std() for g, rows in done.items()}
    )
    shift = shifts["c"].drop("c")
    others = pd.concat([shifts[gene].drop(gene) for gene in "ad"], axis=1).mean(axis=1)
    squares = {
        "no change": (shift**2).mean(),
        "mean of others": ((others - shift) ** 2).mean() + 2 / len(controls),  # their shared error
        "regression": ((controls.corr().c * shifts.c.c - shift) ** 2).mean(),
    }
    for method, square in squares.items():
        assert found.to_frame().loc["c", method] == pytest.approx(square**0.5, rel=5e-4)
    assert found.errors["model"] < 0.3 * found.errors["regression"]
    assert found.gain == pytest.approx(1 - found.errors["model"] / found.errors["regression"])
    assert (found.passed, found.worse, found.coverage > 0.8) == (True, 0, True)
    assert found.verdict.startswith("The model beats")
    monkeypatch.setattr("mecplan.responses.validation.MAX_FOLDS", 2)
    monkeypatch.setattr("mecplan.responses.validation.FEW_FOLDS", 2)
    assert "in 2 folds" in str(mecplan.check(Study(controls, experiments=done)))


@pytest.mark.parametrize("controls", [10, 500])
def test_it_fails_on_pure_noise(controls):
    rng = np.random.default_rng(0)
    seen, done = knockdowns(Model.on(Graph(nodes="abcdefgh"), rng), rng, "abcd", 100, controls)
    found = mecplan.check(Study(seen, experiments=done), hidden=0)
    assert "does not beat" in found.verdict
    assert found.errors["mean of others"] > 0.9 * found.errors["no change"]
    table = found.to_frame()
    assert f'worse than "no change" for {(table.model > table["no change"]).sum()}' in found.verdict
    with pytest.raises(mecplan.InputError, match="needs experiments"):
        mecplan.check(seen)


def test_without_controls_the_regression_has_not_seen_what_it_predicts():
    rng = np.random.default_rng(0)
    done = knockdowns(Model.on(Graph(nodes="abcde"), rng), rng, "bcd")[1]
    level = rng.normal(-4, 3, 150)
    done["a"] = done["b"].assign(a=level, b=rng.normal(size=150), e=level)  # e follows a only here
    rows = pd.concat(table.assign(target=gene) for gene, table in done.items())
    found = mecplan.check(Study(rows, perturbed="target"), hidden=0)
    errors = found.to_frame()
    assert errors.regression["a"] > 0.9 * errors["no change"]["a"]
    assert errors["no change"][["b", "c", "d"]].max() < 0.15
    assert not found.passed


def test_a_gene_that_is_constant_in_the_controls_leaves_them_the_baseline():
    rng = np.random.default_rng(0)
    controls, done = knockdowns(Model.on(Graph(nodes="abcd"), rng), rng, "ab", controls=200)
    raised = {gene: table.assign(c=table.c + 3) for gene, table in done.items()}
    found = mecplan.check(Study(controls.assign(d=0.0), experiments=raised), hidden=0)
    assert found.errors["no change"] == pytest.approx(3 / 3**0.5, rel=0.1)


def test_it_says_when_only_shared_side_effects_win():
    rng = np.random.default_rng(0)
    arrows = list(zip("abcdef", "uvwxyz", strict=True))
    controls, done = knockdowns(
        Model.on(Graph(arrows, nodes="abcdefguvwxyz"), rng, 0.9), rng, "abcdef"
    )
    stressed = {gene: table.assign(g=table.g + 6) for gene, table in done.items()}
    found = mecplan.check(Study(controls, experiments=stressed), hidden=0)
    assert found.graph_alone > found.errors["mean of others"] > found.errors["model"]
    assert "its graph alone, on which the effects rest, does not" in found.verdict
    assert f"for {(found.to_frame().idxmin(axis=1) == 'model').sum()} of 6" in found.verdict


def test_a_wide_study_is_checked_on_a_part_and_says_so(monkeypatch):
    monkeypatch.setattr("mecplan.averaging.cross_validation.MAX_VARIABLES", 4)
    rng = np.random.default_rng(0)
    controls, done = knockdowns(Model.on(Graph(["ac", "bd"], nodes="abcdefgh"), rng), rng, "ab")
    found = mecplan.check(Study(controls, experiments=done), hidden=0)
    assert set(found._points.variable) == set("abcd")
    assert "on 4 of 8 variables" in str(found)


@pytest.mark.parametrize(("size", "passed"), [(3, True), (0, False)])
def test_pairs_are_left_out_too(size, passed):
    rng = np.random.default_rng(0)
    singles = size * low_rank(rng, 10)
    rows = screen(pd.concat([singles, with_pairs(singles, 0.6, 15)]), rng, 40, 20)
    found = mecplan.check(Study(rows, perturbed="target"))
    assert (found.errors, found.pairs.pairs, found.passed) == ({}, 15, passed)
    assert found.pairs.errors["model"] < found.pairs.errors["sum of singles"]
    assert found.pairs.coverage > 0.9
    assert "Only pairs were checked" in str(found)
