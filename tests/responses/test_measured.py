"""Measured responses and pairs, against least squares and simulations with known truth."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import mecplan
from mecplan import InputError, Study
from mecplan.effects.experiments import experiments_in
from mecplan.responses.noise import moderated

GENES = [f"g{at}" for at in range(120)]


def screen(shifts, rng, n=20, controls=100):
    """Unit noise around each label's true shifts."""
    means = {"control": np.zeros(shifts.shape[1]), **dict(shifts.iterrows())}
    labels = np.repeat(list(means), [controls] + [n] * len(shifts))
    values = np.array([means[x] for x in labels]) + rng.normal(size=(len(labels), shifts.shape[1]))
    return pd.DataFrame(values, columns=shifts.columns).assign(target=labels)


def low_rank(rng, count=30):
    values = rng.normal(size=(count, 2)) @ rng.normal(size=(2, len(GENES))) * 0.25
    return pd.DataFrame(values, [f"T{at}x" for at in range(count)], GENES)


def sparse(rng, count=30):
    return (low_rank(rng, count) * 0 + 2 * rng.normal(size=(count, len(GENES)))).where(
        rng.random((count, len(GENES))) < 0.03, 0
    )


def predict(rows, labels=None, **options):
    return mecplan.predict(rows, labels, perturbed="target", **options)


def size(values):
    return float(np.sqrt((np.asarray(values) ** 2).mean()))


def covered(found, truth):
    rows = truth.index
    return ((found.lower.loc[rows] <= truth) & (truth <= found.upper.loc[rows])).to_numpy().mean()


def test_plain_shifts_are_those_of_least_squares():
    import statsmodels.api as sm

    rng = np.random.default_rng(0)
    marks = rng.random((300, 12)) < 0.3  # many guides in a cell
    names = np.array([f"T{at}x" for at in range(12)])
    depth, batch = rng.normal(size=300), rng.integers(2, size=300)
    y = 1e6 + marks @ rng.normal(size=12) + depth + 2 * batch + rng.normal(size=300)
    rows = pd.DataFrame({"y": y, "z": rng.normal(size=300), "depth": depth, "batch": batch})
    rows["target"] = ["+".join(names[row]) or "control" for row in marks]
    rows = rows[rows.groupby("target").cumcount() < 1].query("target not in @names")
    found = experiments_in(Study(rows, perturbed="target", covariates=["depth", "batch"]))
    design = np.column_stack([marks, depth, batch])[rows.index]
    fit = sm.OLS(rows.y.to_numpy(), sm.add_constant(design)).fit()
    order = [found.by_target[name][0] for name in names]
    assert found.plain[order, 0] * found.sd[0] == pytest.approx(fit.params[1:13], abs=1e-5)
    assert found.sd[0] == pytest.approx(fit.scale**0.5, rel=1e-5)
    errors = np.sqrt(found.plain_variance[order, 0]) * found.sd[0]
    assert np.all((errors >= fit.bse[1:13]) & (errors < 1.2 * fit.bse[1:13]))


@pytest.mark.parametrize("make", [low_rank, sparse])
def test_shrinkage_beats_plain_means_and_its_intervals_cover(make):
    rng = np.random.default_rng(1)
    rows = screen(truth := make(rng), rng)
    found, means = predict(rows), rows.groupby("target").mean()
    plain = (means - means.loc["control"]).loc[truth.index]
    assert size(found.mean.loc[truth.index] - truth) < 0.5 * size(plain - truth)
    assert covered(found, truth) > 0.93
    assert set(found.basis.values()) == {"measured"}
    assert set(found.samples.values()) == {20}


@pytest.mark.parametrize("controls", [3, 300])
def test_pure_noise_gives_next_to_no_claims(controls):
    rng = np.random.default_rng(2)
    found = predict(screen(truth := 0 * low_rank(rng), rng, 3, controls))
    assert covered(found, truth) > 0.995


def test_variances_are_moderated_toward_their_true_spread():
    rng = np.random.default_rng(0)
    truth = 10 / rng.chisquare(10, 5000)
    variances, freedom = moderated(truth * rng.chisquare(4, 5000) / 4, 4)
    assert freedom == pytest.approx(14, rel=0.15)
    assert np.corrcoef(np.log(variances), np.log(truth))[0, 1] > 0.45


def test_units_and_storage_do_not_matter(monkeypatch):
    anndata = pytest.importorskip("anndata")
    rng = np.random.default_rng(3)
    rows = screen(sparse(rng, 10), rng)
    rows[GENES] = rows[GENES].clip(lower=0)
    expected, units = predict(rows), np.geomspace(1e-6, 1e6, len(GENES))
    scaled = predict((rows[GENES] * units).assign(target=rows.target))
    assert (scaled.mean / units).to_numpy() == pytest.approx(expected.mean.to_numpy(), abs=1e-3)
    monkeypatch.setattr("mecplan.tables.sources.matrix.CHUNK", 2000)
    for kind in (scipy.sparse.csr_matrix, scipy.sparse.csc_matrix):
        obs, var = rows[["target"]].rename(index=str), pd.DataFrame(index=GENES)
        found = predict(anndata.AnnData(kind(rows[GENES]), obs, var))
        assert found.upper.to_numpy() == pytest.approx(expected.upper.to_numpy(), abs=1e-3)


def test_without_controls_changes_are_from_the_median_perturbation():
    rng = np.random.default_rng(4)
    rows = screen(truth := sparse(rng), rng, 50, 0)
    rows[GENES] += 7
    found = predict(rows, control=[])
    assert size(found.mean.loc[truth.index] - truth) < 0.06
    assert "no controls" in found.notes[0]


def test_a_batch_is_adjusted_for_and_one_without_controls_is_told():
    rng = np.random.default_rng(5)
    rows = screen(truth := sparse(rng, 4), rng, 100, 200)
    rows["batch"] = np.where(
        rng.random(len(rows)) < np.where(rows.target == "T0x", 0.9, 0.3), "b", "a"
    )
    rows.loc[rows.target == "T3x", "batch"] = "c"
    rows.loc[rows.batch == "b", GENES] += 3
    found = predict(rows, covariates=["batch"])
    assert size(found.mean.loc["T0x"] - truth.loc["T0x"]) < 0.1
    assert "under T3x cannot be told from a covariate's" in found.notes[0]


def test_a_gene_that_most_fold_changes_move_is_not_taken_for_noise():
    rng = np.random.default_rng(6)
    truth = pd.DataFrame(-2 * np.eye(7), GENES[:7], GENES[:7])
    truth.iloc[:4, 6] = [-0.7, -0.7, -1.4, 0.9]
    rows = (truth + 0.08 * rng.normal(size=(7, 7))).assign(target=truth.index)
    found = predict(rows, fold_changes=True)
    assert found.mean.g6.to_numpy() == pytest.approx(truth.g6.to_numpy(), abs=0.2)
    assert (
        (found.lower <= rows[truth.columns] + 1e-6) & (rows[truth.columns] <= found.upper + 1e-6)
    ).all(axis=None)


def with_pairs(singles, scale, count):
    pairs = [
        (at % len(singles), (at + 1 + at // len(singles)) % len(singles)) for at in range(count)
    ]
    rows = {
        "+".join(sorted(singles.index[list(pair)])): scale * singles.iloc[list(pair)].sum()
        for pair in pairs
    }
    return pd.DataFrame(rows).T


def test_unseen_pairs_add_up_until_measured_pairs_say_otherwise():
    rng = np.random.default_rng(7)
    singles = 3 * low_rank(rng, 16)
    pairs = with_pairs(singles, 0.6, 30)
    seen, unseen = pairs[:20], pairs[20:]
    alone = predict(screen(singles, rng, 40), list(unseen.index))
    assert size(alone.mean - unseen / 0.6) < 0.2 * size(unseen / 0.6)
    assert set(alone.basis.values()) == {"singles"}
    learned = predict(screen(pd.concat([singles, seen]), rng, 40), list(unseen.index))
    assert size(learned.mean - unseen) < 0.3 * size(alone.mean - unseen)
    assert covered(learned, unseen) > 0.9


def test_a_measured_pair_keeps_its_interaction():
    rng = np.random.default_rng(8)
    singles = 8 * low_rank(rng, 8)
    pairs = with_pairs(singles, 1, 6)
    pairs.loc["T0x+T1x"] = singles.loc["T0x"]  # T0x masks T1x
    found = predict(screen(pd.concat([singles, pairs]), rng, 3, 3))
    assert list(found.interactions.index[found.interactions.found]) == ["T0x+T1x"]
    assert size(found.mean.loc["T0x+T1x"] - singles.loc["T0x"]) < 0.4 * size(singles.loc["T1x"])
    assert "an interaction (1 of 6" in str(found)


def test_a_larger_set_builds_on_a_measured_pair():
    rng = np.random.default_rng(9)
    truth = 0 * low_rank(rng, 3)
    truth.loc["T0x+T1x"] = np.where(np.arange(len(GENES)) < 10, 5, 0)  # only together
    found = predict(screen(truth, rng), ["T2x+T1x+T0x", "T0x+T2x"])
    assert found.mean.g0.tolist() == pytest.approx([5, 0], abs=0.7)


def test_opposite_perturbations_stay_apart():
    rng = np.random.default_rng(10)
    truth = pd.DataFrame([[-2, -1], [2, 3]], ["g0_KD", "g0_OE"], GENES[:2]).reindex(
        columns=GENES, fill_value=0
    )
    rows = screen(truth, rng, 100)
    assert predict(rows).mean.g1.to_dict() == pytest.approx({"g0_KD": -1, "g0_OE": 3}, abs=0.35)
    with pytest.raises(InputError, match="g0_KD and g0_OE"):
        predict(rows, ["g0"])


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["T1y"], "Did you mean T1x"),
        (["T0x", "T0x"], "repeated"),
        (["control"], "is a control"),
        ([], "at least one"),
    ],
)
def test_bad_labels(labels, message):
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match=message):
        predict(screen(sparse(rng, 3), rng), labels)


def test_worm(shared):
    found = predict(pd.read_csv(shared / "data/worm/study.csv.gz"))
    assert found.interactions.found["egl-9+hif-1"]
    double, single = found.mean.loc["egl-9+hif-1"], found.mean.loc["hif-1"]
    assert size(double - single) < 0.5 * size(double - single - found.mean.loc["egl-9"])


def test_a_tiny_study_stays_near_its_plain_means():
    """A dozen entries cannot tell a prior. Shrinking by one covered half of the real shifts."""
    truth = pd.DataFrame([[0, 0, 1.2, -1.2, 0, 0], [0, 0, 0, 1.2, 0, 0]], ["T0x", "T1x"], GENES[:6])
    held = []
    for seed in range(30):
        rng = np.random.default_rng([11, seed])
        means = pd.concat([0 * truth[:1].set_axis(["control"]), truth]).loc[
            np.repeat(["control", *truth.index], 4)
        ]
        rows = (means + rng.normal(size=means.shape)).reset_index(names="target")
        found = experiments_in(Study(rows, perturbed="target"))
        misses = (found.mean - truth.to_numpy() / found.sd) ** 2 / found.variance
        held += list(misses[truth != 0] < 1.96**2)
    assert np.mean(held) > 0.85


def test_a_target_that_was_never_alone_is_named():
    rng = np.random.default_rng(12)
    truth = pd.DataFrame([[1, 0, 0], [1, -2, 0]], ["T0x", "T0x+T1x"], GENES[:3])
    found = predict(screen(truth, rng, 200), ["T1x"])
    assert found.mean.g1["T1x"] == pytest.approx(-2, abs=0.3)
    assert "Never perturbed alone: T1x." in found.notes[0]
