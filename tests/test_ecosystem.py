import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import mecplan


def test_the_estimator_ends_a_pipeline(sachs):
    X, y = sachs.drop(columns="akt"), sachs.akt
    estimator = mecplan.JointIDA(targets=["pka", "erk"], alpha=0.02)
    with pytest.raises(NotFittedError):
        estimator.predict(X)
    pipeline = make_pipeline(StandardScaler(), clone(estimator)).set_output(transform="pandas")
    fitted = pipeline.fit(X, y)[-1]
    direct = mecplan.joint_ida(sachs, mecplan.learn(sachs, alpha=0.02), ["pka", "erk"], "akt")
    assert fitted.coef_ == pytest.approx(
        [direct.mean[v] * X[v].std(ddof=0) for v in direct.targets]
    )
    assert list(fitted.feature_names_in_) == list(X.columns)
    change = direct.predict(X.loc[0, ["pka", "erk"]].to_dict()).mean
    assert pipeline.predict(X)[0] == pytest.approx(y.mean() + change)
    assert "akt" not in X


def test_one_more_line_in_a_causal_learn_script(sachs):
    from causallearn.search.ConstraintBased.PC import pc

    X = sachs.to_numpy()
    graph = pc(X, 0.01, show_progress=False)
    assert mecplan.plan(graph, 3).value == pytest.approx(mecplan.plan(mecplan.learn(X), 3).value)
    theirs = mecplan.joint_ida(X, graph, ["X6"], "X7").mean["X6"]
    assert theirs == pytest.approx(mecplan.joint_ida(X, mecplan.learn(X), [5], 6).mean[5])


def test_errors_have_one_root():
    for name in mecplan.__all__:
        if name.endswith("Error") and name != "MecplanError":
            assert issubclass(getattr(mecplan, name), mecplan.MecplanError)
            assert issubclass(getattr(mecplan, name), ValueError)
    assert dir(mecplan) == mecplan.__all__
    assert all(hasattr(mecplan, name) for name in mecplan.__all__)


def test_analyze_prepares_raw_expression(sachs):
    data = sachs.copy()
    data.loc[0, "erk"] = np.nan
    found = mecplan.analyze(
        data,
        targets=["raf"],
        outcome="mek",
        budget=1,
        exclude=["pka", "plc", "erk"],
        log=True,
        top_variable=6,
        missing="mean",
    )
    assert len(found.structure.graph.nodes) == 6
    assert {"raf", "mek"} <= set(found.structure.graph.nodes)
    assert "Kept 6 of 11" in found.warnings[0]


def test_a_prior_that_would_not_last_two_fits_is_refused(sachs):
    estimator = mecplan.JointIDA(["pka"], prior=iter([("pka", "erk")]))
    with pytest.raises(mecplan.InputError, match="as lists"):
        estimator.fit(sachs.drop(columns="akt"), sachs.akt)


def test_an_array_and_numpy_options_go_through_the_files(sachs, tmp_path):
    array = sachs.to_numpy()
    analysis = mecplan.analyze(
        array,
        targets=np.array([7]),
        outcome=np.int64(6),
        budget=np.int64(1),
        alpha=np.float64(0.02),
    )
    analysis.save(tmp_path)
    assert "alpha=0.02" in (tmp_path / "report.html").read_text("utf-8")
    again = mecplan.joint_ida(array, mecplan.read_graph(tmp_path / "graph.txt"), ["7"], "6")
    assert again.mean["7"] == pytest.approx(analysis.effects.mean[7])


def test_names_are_not_positions():
    graph = mecplan.Graph(undirected=[("X1", "X2")])
    with pytest.raises(mecplan.InputError, match="not a position"):
        mecplan.expected_resolved(graph, [1])
    with pytest.raises(mecplan.InputError, match="costs must map each name"):
        mecplan.plan(graph, 1, costs=[1, 2])


def test_the_settings_repeat_an_analysis(sachs):
    first = mecplan.analyze(sachs, targets=["erk"], outcome="akt", budget=1, prior=[("raf", "mek")])
    assert mecplan.analyze(sachs, **first.settings) == first


def test_warnings_point_at_the_caller(sachs):
    with pytest.warns(mecplan.MecplanWarning) as caught:
        mecplan.analyze(sachs, top_variable=3)
    with pytest.warns(mecplan.MecplanWarning) as more:
        mecplan.plan(mecplan.Graph(undirected=["ab"]), 1, costs={"a": 1})
    assert {warning.filename for warning in [*caught, *more]} == {__file__}


def test_ranking_refuses_options_without_effect(sachs):
    with pytest.raises(mecplan.InputError, match="resample would have no effect"):
        mecplan.rank_causes(sachs, "akt", graph=mecplan.learn(sachs), resample=50)
