from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mecplan import Graph, MecplanWarning
from mecplan.tables.checks.assumptions import check_assumptions, violations
from tests.simulation import Model


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def kinds(values, groups=None):
    return [
        kind for kind, _ in violations(range(values.shape[1]), np.asarray(values, float), groups)
    ]


def with_code(rng, code=-99.0):
    values = rng.normal(size=(300, 5))
    values[rng.choice(300, 5, replace=False), 2] = code
    return values


def series(rng):
    return rng.normal(size=(300, 6)).cumsum(axis=0)


def counts(rng):
    return rng.poisson(rng.lognormal(1, 1, 12) * rng.lognormal(0, 0.4, (300, 1))) * 1.0


def factor(rng, p=12):
    return rng.normal(size=(300, p)) + rng.normal(size=(300, 1)) * rng.uniform(0.6, 1.5, p)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (with_code, r"-99 comes up 5 times in c.*--na -99"),
        (series, "Neighbouring rows are dependent.*independent samples"),
        (counts, "raw counts.*--normalize and --log"),
        (factor, "hidden factor.*--covariates"),
    ],
)
def test_each_fault_has_one_warning_whatever_the_order_of_the_columns(rng, make, words):
    values = make(rng)
    labels = np.array(list("abcdefghijkl"))[: values.shape[1]]
    order = rng.permutation(len(labels))
    with pytest.warns(MecplanWarning, match=words) as plain:
        check_assumptions(labels.tolist(), values)
    with pytest.warns(MecplanWarning) as shuffled:
        check_assumptions(labels[order].tolist(), values[:, order])
    assert [str(one.message) for one in shuffled] == [str(plain[0].message)]


def test_codes_of_other_shapes(rng):
    for code in (999, -9999.9, 50):
        assert kinds(with_code(rng, code)) == ["stray value"]
    skewed, wide = rng.lognormal(5, 1, (200, 3)), rng.normal(size=(30, 50))
    skewed[[3, 50, 90], 0] = -1
    wide[[1, 7], [4, 9]] = -999
    assert kinds(skewed) == kinds(wide) == ["stray value"]
    both = with_code(rng)
    both[:4, 2] = 99
    with pytest.warns(MecplanWarning, match="--na -99,99 --missing drop-samples"):
        check_assumptions(range(5), both)


def test_a_factor_among_many_variables_and_a_hub_that_is_measured(rng):
    hub = rng.normal(size=(150, 1))
    children = hub * rng.uniform(0.6, 1.5, 3000) + rng.normal(size=(150, 3000))
    assert kinds(children) == ["hidden factor"]
    assert kinds(np.insert(children, [1234], hub, axis=1)) == []


def test_clean_simulations_are_quiet(rng):
    hubs = Graph([(hub, child) for hub in (0, 1) for child in range(2, 20)])
    for _ in range(5):
        models = [Model.random(15, degree, rng) for degree in (2, 6, 14)] + [Model.on(hubs, rng)]
        for model in models:
            values = model.sample(300, rng).to_numpy()
            assert kinds(values) == kinds(values[np.argsort(values[:, 0])]) == []


def test_other_clean_data_are_quiet(rng):
    cells = np.log1p(200.0 * rng.poisson(rng.lognormal(-1, 1.5, 40), (1000, 40)))
    scaled = (cells - cells.mean(axis=0)) / cells.std(axis=0)
    doses = np.column_stack([rng.choice([0, 1, 10, 100], 200), rng.normal(size=(200, 3))])
    network = pd.read_csv(Path(__file__).parents[2] / "data" / "network.csv")
    for values in (cells, scaled, doses, network, rng.integers(5, size=(200, 6))):
        assert kinds(values) == []


def test_groups_may_be_shifted_or_constant(rng):
    values = rng.normal(size=(400, 10))
    values[200:] += 3
    groups = [np.arange(200), np.arange(200, 399), np.array([399])]
    assert kinds(values) == ["dependent rows", "hidden factor"]
    assert kinds(values, groups) == []
    values[200:, 0] = -20
    assert kinds(values) == ["stray value"]
    assert kinds(values, groups) == []
    values[[5, 6, 250], 3] = -99
    assert kinds(values, groups) == ["stray value"]


def test_whole_numbers_skewed_only_by_an_experiment_are_no_counts(rng):
    values = rng.integers(80, size=(1000, 4)) + np.repeat([0, 200], [900, 100])[:, None]
    assert kinds(values, [np.arange(900), np.arange(900, 1000)]) == []
