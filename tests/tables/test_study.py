import pickle
import warnings

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_matrix

import mecplan
from mecplan import InputError, MecplanWarning, Study
from mecplan.tables.inputs import prepare
from mecplan.tables.pooled import as_pooled
from mecplan.tables.table import as_table
from tests.tables.screens import GENES, noise, screen


@pytest.fixture(scope="module")
def batches():
    """kin -> out with 0.6. The batch moves out, ba and bb; some rows have kin knocked down."""
    rng = np.random.default_rng(1)
    batch, hit = rng.integers(3, size=1500), rng.random(1500) < 0.3
    kin, out, ba, bb = rng.normal(size=(4, 1500))
    kin += 5 - 3 * hit
    shift = np.array([0, 3, 1])[batch]
    return pd.DataFrame(
        {
            "kin": kin,
            "out": 0.6 * kin + out + shift,
            "ba": ba + shift,
            "bb": bb - shift,
            "batch": np.array(["x", "y", "z"])[batch],
            "guide": np.where(hit, "kin_g1", "NTC"),
        }
    )


def as_cells(frame, obs):
    notes = frame[obs].rename(index=str)
    values = frame.drop(columns=obs)
    return anndata.AnnData(csr_matrix(values.to_numpy()), notes, pd.DataFrame(index=values.columns))


def test_doubtful_rows_are_named_once():
    study = Study(screen(["NT", "IRF1", None, "JAK2"]), perturbed="target")
    with pytest.warns(MecplanWarning) as caught:
        pooled = as_pooled(study)
    assert [str(entry.message)[:45] for entry in caught] == [
        "Left out 12 rows whose label is missing. If t",
        "12 rows target genes that are not in the tabl",
    ]
    assert (len(pooled.values), pooled.controls.n) == (36, 12)
    assert str(study).split("\n")[1:] == list(pooled.description)
    assert "Controls: 12 rows, labelled NT." in pooled.description
    with warnings.catch_warnings(action="error"):
        assert as_pooled(study) is pooled
        as_table(study, ["JAK2", "STAT1"])


def test_a_target_that_is_not_wanted_is_unmeasured():
    study = Study(screen(["NT", "JAK2+STAT1", "JAK2", "l_11"]), perturbed="target")
    wanted = ["l_11", "NKX2", "STAT1"]
    fresh = as_pooled(study, wanted)
    for pooled in (fresh, as_pooled(as_pooled(study), wanted)):
        assert pooled.labels == tuple(wanted)
        assert np.array_equal(pooled.values, fresh.values)
        found = [(group.targets, group.unmeasured) for group in pooled.groups]
        assert found == [((), False), ((), True), ((2,), True), ((0,), False)]


def test_controls_are_adjusted_as_by_least_squares(batches):
    frame = batches.assign(depth=noise(1500).JAK2)
    table = as_table(Study(frame, perturbed="guide", covariates=["batch", "depth"]))
    controls = frame[frame.guide == "NTC"]
    terms = pd.get_dummies(controls[["batch", "depth"]]).to_numpy(float)
    values = controls.iloc[:, :4].to_numpy()
    left = values - terms @ np.linalg.lstsq(terms, values, rcond=None)[0]
    assert table.labels == ("kin", "out", "ba", "bb")
    assert (table.rows, table.n) == (len(controls), len(controls) - 3)
    np.testing.assert_allclose(table.values, left + values.mean(axis=0), atol=1e-9)
    np.testing.assert_allclose(table.covariance(range(4)), left.T @ left / (len(left) - 4))
    np.testing.assert_allclose(np.diag(table.correlation()), 1)


@pytest.mark.parametrize("form", ["frame", "cells", "numbered", "files", "pickled"])
def test_a_named_batch_makes_no_effect(batches, form):
    options = {"perturbed": "guide", "covariates": "batch"}
    data = as_cells(batches, ["batch", "guide"]) if form == "cells" else batches
    if form == "numbered":
        data = batches.assign(batch=batches.batch.map({"x": 1, "y": 2, "z": 3}))
    if form == "files":
        data, done = (rows.drop(columns="guide") for _, rows in batches.groupby("guide"))
        options = {"experiments": {"kin": done.iloc[:, ::-1]}, "covariates": "batch"}
    study = Study(data, **options)
    study = pickle.loads(pickle.dumps(study)) if form == "pickled" else study
    graph = mecplan.learn(study).graph
    assert [set(edge) for edge in [*graph.directed, *graph.undirected]] == [{"kin", "out"}]
    effects = mecplan.joint_ida(study, graph, ["kin", "ba"], "out", prior=[("kin", "out")])
    assert effects.mean == pytest.approx({"kin": 0.6, "ba": 0}, abs=0.07)
    assert "batch" not in mecplan.rank_causes(study, "out").index
    assert [group.name for group in as_pooled(study).groups] == ["control", "kin"]


def test_covariates_alone(batches):
    pooled = as_pooled(Study(batches.drop(columns="guide"), covariates=["batch"]))
    assert pooled.description == ("Covariates: batch (3 categories).",)
    assert (len(pooled.groups), pooled.covariates.shape) == (1, (1500, 2))
    assert abs(pooled.controls.correlation()[2, 3]) < 0.06


@pytest.mark.parametrize(("controls", "words"), [(0, "no controls"), (3, "too few")])
def test_without_controls_all_rows_are_centred(controls, words):
    frame = screen(["STAT1", "JAK2", "NKX2"], each=100)
    frame.loc[frame.target == "STAT1", "STAT1"] = -9.0
    frame.loc[frame.target == "STAT1", "JAK2"] += 20
    frame.loc[[2, 5, 8][:controls], "target"] = "ctrl"
    frame.loc[299, "target"] = "l_11"
    with pytest.warns(MecplanWarning, match=f"{words}.*centred within their groups"):
        table = as_table(Study(frame, perturbed="target"))
    assert table.n == 300 - 3 - bool(controls)
    assert abs(table.correlation()[0, 1]) < 0.15
    assert abs(table.means[0]) < 1


def test_a_target_that_is_never_expressed_is_unmeasured():
    study = Study(screen(["NT", "JAK2", "NKX2"]).assign(JAK2=0.0), perturbed="target")
    with pytest.warns(MecplanWarning, match="constant: JAK2"):
        pooled = as_pooled(study)
    assert [pooled.labels[group.targets[0]] for group in pooled.experiments] == ["NKX2"]


def test_a_covariate_that_follows_the_perturbations_is_named():
    frame = screen(["NT", "JAK2"]).assign(day=lambda frame: frame.target.str.lower())
    with pytest.warns(MecplanWarning, match="day follows the perturbations"):
        as_pooled(Study(frame, perturbed="target", covariates="day"))


def test_experiments_in_tables_of_their_own():
    done = {("JAK2", "STAT1"): noise(5, seed=1), "IRF1": noise(1, seed=2).to_numpy()}
    cells = as_cells(noise(30), [])
    for first in (noise(30), cells):
        pooled = as_pooled(Study(first, experiments=done))
        found = [(g.name, len(g.rows), g.targets, g.unmeasured) for g in pooled.groups]
        assert found[1:] == [("JAK2+STAT1", 5, (0, 1), False), ("IRF1", 1, (), True)]
        assert np.array_equal(pooled.values, np.vstack([noise(30), *done.values()]))
    with pytest.raises(InputError, match="experiment on JAK2: There is no column NKX2"):
        Study(cells, experiments={"JAK2": noise(5).drop(columns="NKX2")})


def test_preparing_keeps_the_targets_and_spares_the_covariates():
    frame = screen(["NT", "JAK2", None], each=20)
    frame[GENES] = 2 ** (frame[GENES] * [1, 0.01, 3, 1, 1, 1] + 9)
    frame["depth"] = np.linspace(-1000, 1000, 60)
    study = Study(frame, perturbed="target", covariates="depth")
    pooled = as_pooled(prepare(study, log=True, top_variable=2))
    rows = frame.dropna()
    assert pooled.labels == ("JAK2", "HLA-A")
    assert pooled.experiments[0].targets == (0,)
    np.testing.assert_allclose(pooled.values, np.log2(rows[["JAK2", "HLA-A"]] + 1))
    np.testing.assert_allclose(pooled.covariates[:, 0], rows.depth)


def test_preparing_keeps_labels_with_their_rows():
    frame = screen(["NT", "JAK2"], each=40).assign(depth=np.arange(80) / 7)
    frame.insert(0, "tissue", ["liver"] * 60 + ["lung"] * 20)
    frame.loc[0, "STAT1"] = frame.loc[3, "depth"] = np.nan
    study = Study(frame, perturbed="target", covariates="depth")
    with pytest.raises(InputError, match=r"depth is missing in 1 row.*drop-samples"):
        as_pooled(prepare(study, missing="mean", where={"tissue": "liver"}))
    pooled = as_pooled(prepare(study, missing="drop-samples", where={"tissue": "liver"}))
    hit = frame[:60].dropna().query("target == 'JAK2'")
    assert pooled.labels[pooled.groups[1].targets[0]] == "JAK2"
    assert np.array_equal(pooled.values[pooled.groups[1].rows], hit[GENES])


def test_a_column_of_obs_is_the_outcome(batches):
    cells = as_cells(
        batches.assign(kin=2**batches.kin - 1).drop(columns=["ba", "bb"]).query("kin > 0"),
        ["out", "batch", "guide"],
    )
    study = prepare(Study(cells, perturbed="guide", covariates="batch"), log=True, keep=["out"])
    arrow = mecplan.Graph([("kin", "out")])
    assert mecplan.joint_ida(study, arrow, "kin", "out").mean["kin"] == pytest.approx(0.6, abs=0.07)
    assert np.array_equal(as_table(cells, ["out", "kin"]).values[:, 0], cells.obs.out)
    with pytest.raises(InputError, match="batch is a covariate"):
        prepare(study, keep=["batch"])
    with pytest.raises(InputError, match="batch holds text"):
        as_table(cells, ["batch"])


def test_labels_may_be_symbols_where_the_index_holds_identifiers(batches):
    cells = as_cells(batches, ["batch", "guide"])
    cells.var["symbol"], cells.var_names = cells.var_names, ["E1", "E2", "E3", "E4"]
    pooled = as_pooled(Study(cells, perturbed="guide", covariates="batch"))
    assert (pooled.labels[0], pooled.experiments[0].targets) == ("kin", (0,))


def test_columns_that_were_given_no_role_are_pointed_out(batches):
    cells = as_cells(batches, ["batch", "guide"])
    cells.obs.columns = ["batch", "kind"]
    for use in (as_table, lambda data: prepare(data, top_variable=3)):
        with pytest.warns(MecplanWarning) as caught:
            use(cells)
        assert "--perturbed kind" in str([entry.message for entry in caught])
        assert "--covariates batch" in str([entry.message for entry in caught])
    with pytest.warns(MecplanWarning, match="--covariates batch"):
        as_table(Study(cells, perturbed="kind"))
    with pytest.warns(MecplanWarning, match="--covariates plate"):
        as_table(noise(40).assign(plate=[1, 2] * 20))
    cells.obs["cell_type"] = ["T", "B", "NK"] * 500
    with warnings.catch_warnings(action="error"):
        as_table(Study(cells, perturbed="kind", covariates="batch"))


def test_values_are_judged_before_they_are_adjusted(batches):
    frame = batches.assign(ba=batches.ba.mask(batches.index % 50 == 0, -99))
    with pytest.warns(MecplanWarning, match="--na -99"):
        as_table(Study(frame, perturbed="guide", covariates="batch"))


def test_discrete_tests_take_the_controls_as_they_are():
    frame = screen(["NT", "JAK2"], each=30).assign(
        STAT1=["on", "on", "off"] * 20, day=[1, 2, 3] * 20
    )
    table = as_table(Study(frame, perturbed="target"), ["STAT1"], categories=True)
    assert table.values[:, 0].tolist() == [1, 0, 1] * 10
    with pytest.raises(InputError, match="cannot adjust"):
        mecplan.learn(Study(frame, perturbed="target", covariates="day"), test="chisq")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"perturbed": "targt"}, "Did you mean target"),
        ({"perturbed": "target", "covariates": "target"}, "named twice"),
        ({"perturbed": "target", "covariates": "well"}, "too many"),
        ({"perturbed": "target", "labels": {"JAK3": "JAK2"}}, "Did you mean JAK2"),
        ({"perturbed": ["NT"] * 24}, "name of a column"),
        ({"control": "NT"}, "--perturbed"),
        ({"experiments": [1]}, "must map"),
    ],
)
def test_bad_arguments_name_the_cause(options, words):
    frame = screen(["NT", "JAK2"])
    if "well" in options.values():
        frame["well"] = [f"w{row}" for row in range(24)]
    with pytest.raises(InputError, match=words):
        as_pooled(Study(frame, **options))


def test_a_measured_screen(shared):
    frame = pd.read_csv(shared / "data" / "papalexi" / "study.csv.gz")
    pooled = as_pooled(Study(frame, perturbed="target", covariates=["replicate", "log_umis"]))
    assert (pooled.values.shape, pooled.controls.rows) == ((16_192, 47), 1923)
    assert sum(len(group.rows) for group in pooled.experiments) == 5395
    assert sum(group.unmeasured for group in pooled.groups) == 16


@pytest.mark.parametrize("labels", [[("g", 0), ("g", 1), ("g", 2)], ["a", "CD4+", "x,y"]])
def test_experiments_on_variables_whose_names_hold_marks(labels):
    values = np.random.default_rng(0).normal(size=(3, 30, 3))
    controls, one, two = (
        pd.DataFrame(x, columns=pd.Index(labels, tupleize_cols=False)) for x in values
    )
    study = Study(controls, experiments={labels[0]: one, tuple(labels[1:]): two})
    assert {group.targets for group in as_pooled(study).groups} == {(), (0,), (1, 2)}


def test_faults_in_a_covariate():
    frame, ages = noise(300), np.random.default_rng(0).integers(20, 80, 300)
    with pytest.warns(MecplanWarning, match="-999 comes up 10 times in age"):
        as_pooled(Study(frame.assign(age=np.r_[[-999] * 10, ages[10:]]), covariates=["age"]))
    with pytest.raises(InputError, match=r"text among its numbers: .>89"):
        as_pooled(Study(frame.assign(age=[">89", *ages[1:]]), covariates=["age"]))
    with pytest.raises(InputError, match="site is missing in 100 rows"):
        as_pooled(Study(frame.assign(site=["x", "y", "?"] * 100), covariates=["site"]))


def test_unnamed_labels_are_noticed_by_their_symbols():
    cells = as_cells(screen(["ctrl", "STAT1"]), ["target"])
    cells.var = pd.DataFrame({"symbol": GENES}, [f"ENSG{at}" for at in range(len(GENES))])
    with pytest.warns(MecplanWarning, match="--perturbed target"):
        as_table(cells)
