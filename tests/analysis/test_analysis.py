import inspect
import json

import numpy as np
import pandas as pd
import pytest
import typer.main

import mecplan
from mecplan.cli.main import app
from mecplan.graphs import equivalence
from tests.cli.test_commands import NETWORK, SACHS, run  # noqa: F401 (a fixture)
from tests.conftest import ROOT

STUDY = [ROOT / "data" / "network_study.csv", "--perturbed=target", "--covariates=batch"]
QUICK = ["--draws=240", "--engine=batched"]


def defaults(function):
    parameters = inspect.signature(function).parameters.values()
    return {one.name: one.default for one in parameters if one.default is not one.empty}


def test_the_functions_the_estimator_and_the_commands_agree_on_defaults():
    whole = defaults(mecplan.analyze)
    renamed = {"jobs": "n_jobs", "random_state": "seed"}
    commands = typer.main.get_command(app).commands
    others = [
        defaults(mecplan.learn),
        defaults(mecplan.posterior),
        {("estimator" if k == "method" else k): v for k, v in defaults(mecplan.JointIDA).items()},
        {"estimator": defaults(mecplan.joint_ida)["method"]},
        {k: v for k, v in defaults(mecplan.plan).items() if k != "method"},
        *(
            {one.name: one.default for one in commands[c].params}
            for c in ("analyze", "effects", "rank", "learn")
        ),
    ]
    compared = 0
    for options in others:
        for option, value in options.items():
            if (option := renamed.get(option, option)) in whole and (value, option) != (
                None,
                "objective",
            ):
                assert (value or None) == (whole[option] or None), option
                compared += 1
    assert compared > 100


def test_the_class_is_built_once_after_learning(sachs, monkeypatch):
    built, essential = [], equivalence.essential
    monkeypatch.setattr(equivalence, "essential", lambda graph: built.append(1) or essential(graph))
    mecplan.learn(sachs)
    learning = len(built)
    mecplan.analyze(sachs, targets=["pka", "erk"], outcome="akt", budget=2)
    assert len(built) == 2 * learning + 1


def test_averaging_gives_the_parts_of_the_functions(sachs, tmp_path):
    question = {"targets": ["pka", "erk"], "outcome": "akt", "budget": 2}
    plain, found = (
        mecplan.analyze(sachs, **question, **more) for more in ({}, {"average": True, "draws": 240})
    )
    posterior = mecplan.posterior(sachs, draws=240)
    assert (found.structure, found.class_size) == (plain.structure, 36)
    assert found.effects == mecplan.joint_ida(sachs, posterior, ["pka", "erk"], "akt")
    assert found.plan == mecplan.plan(posterior, 2, outcome="akt")
    assert "akt" in set(plain.plan.targets) - set(found.plan.targets)
    assert [note.count("--average") for note in plain.notes] == [1, 0]
    assert "--exclude akt" in plain.notes[1]
    assert "chance of any effect" in str(found)
    assert "36 DAGs" in " ".join(found._details())
    found.save(tmp_path)
    assert len(pd.read_csv(tmp_path / "edges.csv")) == len(posterior.edges)
    record = json.loads((tmp_path / "result.json").read_text())
    assert record["one_class"]["mean"] == plain.effects.mean
    assert record["effects"]["alone"]["erk"]["effect"]["probability"] == pytest.approx(0.5, abs=0.1)
    plain.save(tmp_path)
    assert pd.read_csv(tmp_path / "edges.csv").empty


def test_the_estimator_averages(sachs):
    estimator = mecplan.JointIDA(["erk"], average=True).fit(sachs[["erk", "pka", "raf"]], sachs.akt)
    assert estimator.coef_ == pytest.approx(
        [estimator.posterior_.total_effects().akt.erk], rel=0.05
    )
    assert estimator.effects_.summary["erk"].probability == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("average", [False, True])
def test_an_outcome_alone_is_a_question(sachs, tmp_path, average):
    options = {"average": True, "draws": 240} if average else {}
    found = mecplan.analyze(sachs, outcome="akt", budget=2, **options)
    assert list(found.ranking.index[:2]) == ["erk", "pka"]
    assert found.plan.objective == "effects"
    assert set(found.plan.targets) <= {"erk", "pka", "akt"}
    assert mecplan.analyze(sachs, **found.settings) == found
    found.save(tmp_path)
    assert list(pd.read_csv(tmp_path / "ranking.csv").variable) == list(found.ranking.index)
    assert json.loads((tmp_path / "result.json").read_text())["ranking"][0]["variable"] == "erk"
    stated = mecplan.analyze(sachs, outcome="akt", budget=2, objective="edges", **options)
    assert "pip3" in stated.plan.targets


def test_a_column_of_obs_is_an_outcome():
    anndata, rng = pytest.importorskip("anndata"), np.random.default_rng(0)
    cells = anndata.AnnData(rng.normal(size=(9000, 4)))
    cells.obs["size"] = cells.X[:, 0] - cells.X[:, 1] + rng.normal(size=9000)
    found = mecplan.analyze(cells, outcome="size", average=True, draws=160)
    assert "0 raises size, and that 1 lowers size" in str(found)
    assert set(mecplan.rank_causes(cells, "size").index[:2]) == {"0", "1"}


def test_the_commands_average(run):  # noqa: F811
    ranking = json.loads(run("rank", SACHS, "--outcome=akt", "--average", *QUICK, "--json").out)
    assert {"probability", "lower", "upper", "correlation", "one_class"} <= set(ranking[0])
    question = [
        "--targets=kinase,repressor",
        "--outcome=growth",
        "--levels=kinase=-2sd,repressor=max",
    ]
    captured = run("effects", *STUDY, *question, *QUICK)
    assert "kinase at -2sd" in captured.out.split("alone:")[0].splitlines()[-1]
    assert "Experiments: 120 rows" in captured.err
    plain = run("rank", SACHS, "--outcome=akt")
    assert (plain.out.count("  no path"), (plain.out + plain.err).count("--average")) == (8, 1)


def test_a_study_is_averaged_checked_and_redrawn(run, tmp_path):  # noqa: F811
    run("analyze", *STUDY, "--outcome=growth", "--budget=2", *QUICK, "--out=o")
    record = json.loads((tmp_path / "o" / "result.json").read_text())
    assert record["plan"]["done"] == ["kinase", "repressor"]
    assert not {"growth", "kinase", "repressor"} & set(record["plan"]["targets"])
    run("report", "o/result.json", "--out=page.html")
    assert (tmp_path / "page.html").read_bytes() == (tmp_path / "o" / "report.html").read_bytes()
    checked = json.loads(run("check", *STUDY, "--json", "--plot=errors.png").out)
    assert checked["errors"] == record["check"]["errors"]
    assert (tmp_path / "errors.png").read_bytes().startswith(b"\x89PNG")


def test_a_given_graph_and_update_from_one_file(run):  # noqa: F811
    run("learn", NETWORK, "--out=g.txt")
    assert "kinase -> enzyme" in run("update", "g.txt", *STUDY).out
    edges = ROOT / "data" / "network_edges.csv"
    record = json.loads(run("analyze", NETWORK, "--graph", edges, "--outcome=growth", "--json").out)
    assert (record["class_size"], record["given_graph"], record["notes"]) == ("1", True, [])
    assert run("analyze", SACHS, "--top-variable=3", "--budget=1", "--exclude=plc").out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--average", "--test=chisq"], "cannot use the test chisq"),
        (["--average", "--test=kci"], "cannot use the test kci"),
        (["--average", "--graph=kite.txt"], "Drop either"),
        (["--draws=50"], "serves --average"),
        (["--candidates=erk"], "need a budget"),
        (["--budget=1", "--candidates=erkk"], "Did you mean erk"),
        (["--targets=erk", "--levels=erk=low"], "-2sd"),
    ],
)
def test_refusals(run, arguments, words):  # noqa: F811
    assert words in run("analyze", SACHS, "--outcome=akt", *arguments, status=2).err


def test_the_page_advises_nothing_that_is_too_dear_or_done(run, tmp_path):  # noqa: F811
    genes = mecplan.read_table(NETWORK).columns
    (tmp_path / "costs.csv").write_text("gene,cost\n" + "".join(f"{g},10\n" for g in genes))
    options = "--outcome=growth", "--budget=5", "--costs=costs.csv", "--average", *QUICK
    assert "the cheapest target costs 10" in run("analyze", NETWORK, *options, "--out=a").out
    assert "and measure growth" not in (tmp_path / "a" / "report.html").read_text("utf-8")
    (tmp_path / "g.txt").write_text("kinase -> growth\nrepressor -> growth\n")
    run("analyze", *STUDY, "--graph=g.txt", "--outcome=growth", "--out=b")
    assert "and measure growth" not in (tmp_path / "b" / "report.html").read_text("utf-8")
