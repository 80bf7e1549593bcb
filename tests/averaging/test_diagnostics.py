import numpy as np
import pytest

from mecplan.averaging.diagnostics import effective_size, r_hat


def chains(draws):
    """Independent, sticky, alternating, shifted, unequally wide and mostly zero, as effects are."""
    values = np.random.default_rng(draws).normal(size=(4, draws, 6))
    for at in range(1, draws):
        values[:, at, 1:3] += [0.9, -0.6] * values[:, at - 1, 1:3]
    values[0, :, 3] += 2
    values[0, :, 4] *= 5
    values[..., 5] = np.maximum(values[..., 1], 0)
    return values


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("draws", [4, 7, 25, 400])
def test_against_arviz(draws):
    arviz, values = pytest.importorskip("arviz"), chains(draws)
    each = np.moveaxis(values, 2, 0)
    assert r_hat(values) == pytest.approx([float(arviz.rhat(one)) for one in each])
    assert effective_size(values) == pytest.approx([float(arviz.ess(one)) for one in each])


def test_against_theory():
    values = chains(4000)
    assert effective_size(values)[:2] == pytest.approx([16_000, 16_000 * 0.1 / 1.9], rel=0.15)
    assert (r_hat(values) > 1.05).tolist() == [False, False, False, True, True, False]


def test_constants_stuck_chains_and_short_runs():
    assert r_hat(np.zeros((4, 10, 2, 3))).tolist() == np.ones((2, 3)).tolist()
    assert effective_size(np.zeros((4, 10))) == 40
    assert r_hat(np.arange(4.0).repeat(10).reshape(4, 10)) > 100
    assert np.isnan([r_hat(chains(3)), effective_size(chains(3))]).all()
