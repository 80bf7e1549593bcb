"""What the release a5d101d offered keeps working.

The program in this file ran on that commit, which also wrote the samples: the results from the
tables in data/, and the interface with `python -m tests.test_released`.
"""

import inspect
import json
import shlex
import shutil
from operator import attrgetter

import pytest
import typer.main
from matplotlib.figure import Figure
from typer.testing import CliRunner

import mecplan
from mecplan.cli.main import app
from tests.conftest import ROOT

SAMPLES = ROOT / "tests" / "samples"
INTERFACE = SAMPLES / "interface_a5d101d.json"
GENES = ["tf1", "kinase", "enzyme", "repressor", "growth"]


def interface():
    """Each command's flags, and each name's arguments: `0:data` by position, `seed=` optional."""
    found = {}
    for name in mecplan.__all__:
        found[name] = []
        public = getattr(mecplan, name)
        if callable(public) and not name.endswith(("Error", "Warning")):
            for at, one in enumerate(inspect.signature(public).parameters.values()):
                position = f"{at}:" if one.kind is one.POSITIONAL_OR_KEYWORD else ""
                default = "" if one.default is one.empty else "="
                found[name] += [f"{position}{one.name}{default}"] * (one.name[0] != "_")
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for one in command.params for flag in one.opts + one.secondary_opts]
        found[f"mecplan {name}"] = [flag for flag in flags if flag.startswith("-")]
    return found


def accepts(now, then):
    """An argument may gain a default, and one that was keyword-only a position."""
    return then in {form for a in (now, now.split("=")[0]) for form in (a, a.split(":", 1)[-1])}


def test_every_name_argument_and_flag_is_still_there():
    now = interface()
    lost = [
        (name, old)
        for name, arguments in json.loads(INTERFACE.read_text()).items()
        for old in arguments.split()
        if not any(accepts(new, old) for new in now[name])
    ]
    assert lost == []


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def has(result, fields):
    attrgetter(*fields.split())(result)
    return result


def test_a_program_on_graphs(clone):
    kite = mecplan.Graph(undirected=[(1, 2), (1, 3), (2, 3), (2, 4), (3, 4)])
    prior = mecplan.Prior(required=[(1, 3)], forbidden=(), tiers=())
    assert (mecplan.count(kite), mecplan.count(kite, prior=prior, method="rooted")) == (10, 3)
    assert mecplan.root_sizes(kite) == {1: 2, 2: 3, 3: 3, 4: 2}
    assert mecplan.count(mecplan.rooted(kite, 2)) == 3
    assert sum(mecplan.parent_sets(kite, [1, 4]).values()) == 10
    dag = next(mecplan.sample(kite, 1, seed=0))
    assert dag in set(mecplan.dags(kite))
    assert mecplan.essential_graph(dag.to_networkx()) == kite
    assert mecplan.count(kite.to_causallearn()) == 10
    assert len(mecplan.random_chordal_graph(20, 0.2, seed=1).undirected) == 38
    square = mecplan.Graph(undirected=["ab", "bc", "cd", "da"])
    with pytest.raises(mecplan.InvalidGraphError):
        mecplan.count(square)
    assert mecplan.repair(square).repairs
    mecplan.write_graph(square, "square.dot")
    assert mecplan.read_graph("square.dot", format="dot") == square
    (clone / "prior.txt").write_text("a -> b\n")
    assert mecplan.read_prior("prior.txt", kind="forbidden").forbidden == (("a", "b"),)
    estimate = mecplan.expected_resolved(kite, [2])
    plan = mecplan.plan(kite, 1, costs={1: 2, 2: 1, 3: 1, 4: 2}, exclude=[3], search="optimal")
    has(plan, "stderr upper_bound budget stopped_early notes reasons averaged done")
    has(plan.steps[0], "target cost gain total stderr share ties")
    assert (plan.targets, plan.ceiling, plan.objective, plan.exact) == ((2,), 5, "edges", True)
    assert (estimate.value, estimate.stderr, estimate.exact) == (pytest.approx(plan.value), 0, True)
    assert "2" in plan.headline()
    assert len(plan.to_frame()) == 1


def test_a_program_on_one_class(clone):
    data = mecplan.read_table("data/sachs.csv")
    structure = has(mecplan.learn(data, alpha=0.01, colliders="max-p"), "repairs findings")
    assert mecplan.learn(mecplan.Covariance(data.cov(), len(data))).graph == structure.graph
    effects = mecplan.joint_ida(data, structure, ["pka", "erk"], "akt", method="rrc")
    has(effects, "targets outcome method exact notes low high")
    has(effects.summary["erk"], "mean low high dag_sd noise_sd interval mean_error probability")
    has(effects.hypotheses[0], "parents multiplicity weight effects stderr interval")
    assert effects.mean["erk"] == pytest.approx(0.6879555106048422)
    assert effects.predict({"pka": "mean", "erk": "50%"}).mean < 0
    assert effects.to_frame().weight.sum() == pytest.approx(1)
    ranking = mecplan.rank_causes(data, "akt", graph=structure)
    assert has(ranking, "effect low high strength mean_error has_path").index[0] == "erk"
    model = mecplan.JointIDA(targets=["pka", "erk"]).fit(data.drop(columns="akt"), data.akt)
    has(model, "coef_ intercept_ effects_ structure_ graph_")
    assert (model.class_size_, len(model.predict(data.drop(columns="akt")))) == (36, 853)
    network = mecplan.read_table("data/network.csv")
    knockout = {"kinase": mecplan.read_table("data/network_kinase_knockout.csv")}
    updated = mecplan.update(mecplan.learn(network), network, knockout)
    has(updated.findings[0], "target neighbour p_unchanged p_followed verdict")
    assert ("kinase", "enzyme") in updated.graph.directed


def test_a_program_on_a_study(clone):
    table = mecplan.read_table("data/network.csv")[GENES]
    knockouts = {
        gene: mecplan.read_table(f"data/network_{gene}_knockout.csv")[GENES]
        for gene in ("kinase", "repressor")
    }
    study = has(mecplan.Study(table, experiments=knockouts), "description")
    found = mecplan.analyze(
        study, targets=["kinase"], outcome="growth", levels={"kinase": 0}, budget=1, draws=200,
        n_jobs=1, seed=0,
    )  # fmt: skip
    has(found, "structure class_size plan samples settings warnings ranking notes prediction.mean")
    assert found.effects.mean["kinase"] == pytest.approx(0.56, abs=0.06)
    has(found.check, "verdict passed graph_alone noise folds")
    assert found.check.errors["model"] < found.check.errors["no change"]
    assert len(found.check.to_frame()) == 2
    found.save("results")
    assert mecplan.read_graph("results/result.json") == found.structure.graph
    posterior = mecplan.posterior(study, draws=200, seed=0, n_jobs=1)
    has(posterior, "graph converged disagreement notes")
    has(posterior.classes[0], "graph size probability")
    has(posterior.edges, "source target probability stderr")
    assert set(posterior.perturbed) == set(knockouts)
    assert posterior.total_effects().loc["kinase", "growth"] == pytest.approx(0.56, abs=0.06)
    ranking = mecplan.rank_causes(study, "growth", graph=posterior)
    assert has(ranking, "probability lower upper correlation").effect["repressor"] < 0
    for result in (found, found.structure, found.effects, found.plan, found.check, posterior):
        assert result.plot(Figure().subplots()).figure.axes


def test_a_shell_script(clone):
    def run(command):
        done = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return json.loads(done.stdout) if "--json" in command else done.stdout

    run("learn data/sachs.csv --alpha 0.01 --method pc --engine auto --out graph.txt -q")
    assert run("count graph.txt --method rooted") == "36\n"
    assert run("sample graph.txt -n 2 --seed 1").count("# DAG") == 2
    assert len(run("plan graph.txt --budget 2 --exclude akt --json")["targets"]) == 2
    effects = run("effects data/sachs.csv --targets pka,erk --outcome akt --graph graph.txt --json")
    assert "0.68795551" in json.dumps(effects)
    run("rank data/sachs.csv --outcome akt --log --top-variable 8 --out ranking.csv")
    assert (clone / "ranking.csv").read_text().startswith("variable,effect,")
    knockout = "--experiment kinase=data/network_kinase_knockout.csv"
    assert "kinase -> enzyme" in run(
        f"update data/network_edges.csv data/network.csv --class {knockout}"
    )
    run("analyze data/sachs.csv --targets erk --outcome akt --levels erk=min --out results")
    assert json.loads((clone / "results" / "result.json").read_text())["class_size"] == "36"
    others = "tf2,marker1,marker2,marker3,marker4,sensor,transporter"
    study = f"data/network_study.csv --perturbed target --covariates batch --ignore {others}"
    assert {"errors", "verdict", "passed"} <= set(run(f"check {study} --jobs 1 --json"))


@pytest.mark.parametrize(
    ("sample", "phrases"),
    [
        ("study", ["The causes of growth", "kinase", "The model beats all three baselines"]),
        ("ranking", ["The data leave open what causes akt", "Perturb erk and pka"]),
    ],
)
def test_a_saved_result_gives_a_report(tmp_path, sample, phrases):
    saved, page = SAMPLES / f"result_a5d101d_{sample}.json", tmp_path / "page.html"
    assert CliRunner().invoke(app, ["report", str(saved), "--out", str(page)]).exit_code == 0
    assert [phrase for phrase in phrases if phrase not in page.read_text("utf-8")] == []
    assert mecplan.read_graph(saved).undirected


if __name__ == "__main__":
    print(json.dumps({name: " ".join(parts) for name, parts in interface().items()}, indent=1))
