"""The page of a study: measurements first, and predictions apart from them."""

import re

import numpy as np
import pandas as pd
import pytest

import mecplan
from mecplan.report.page import render
from mecplan.report.reading import read_record
from tests.report.records import joint, knockouts, wide
from tests.report.test_page import words


@pytest.fixture(scope="module")
def page():
    return render(knockouts())


def test_it_leads_with_what_the_experiments_did(page):
    answer = words(page, "answer")
    assert answer.startswith(
        "Perturbing KIN+RECEPTOR, RECEPTOR or KIN lowered y most; perturbing REP"
    )
    assert "RECEPTOR measured in 250 samples y fell by 1.1 (95% interval 1 to 1.2)." in answer
    assert "Of 7 perturbations, 4 clearly lowered it and 1 raised it" in answer
    assert not re.search(r"KIN\+REP|g3|fell by 3", answer)  # predicted, unclear, y's own


def test_measured_and_predicted_stand_apart(page):
    assert "KIN+REP" not in words(page, "measured")
    assert "KIN+REP predicted from singles -2.5" in words(page, "predicted")
    assert re.search(r"RECEPTOR.*Predicted KIN\+REP", words(page, "heat"))
    assert re.search("KINmeasured.*TF1predicted from the graph", words(page, "ranking"))


def test_pairs_heat_map_and_check(page):
    assert "KIN+RECEPTOR -1.2 -2 0.60 × the sum y and g2" in words(page, "pairs")  # noqa: RUF001
    colours = dict(re.findall(r'background:#(\w+)" title="(\w+): y ', page)[::-1])
    red_less_blue = {label: int(c[:2], 16) - int(c[4:], 16) for c, label in colours.items()}
    assert red_less_blue["RECEPTOR"] < 0 < red_less_blue["REP"]
    assert re.search("no lower than.*sum of the singles0.6.*predicted shift", words(page, "check"))


@pytest.mark.parametrize(
    ("passed", "reliable", "grade"),
    [(True, True, "supported"), (True, False, "unconfirmed"), (False, False, "unconfirmed")],
)
def test_a_gene_never_perturbed_needs_a_check_that_holds(passed, reliable, grade):
    record = knockouts()
    record["check"] |= {"passed": passed, "reliable": reliable, "targets": [], "points": []}
    ranking = words(render(record), "ranking")
    assert f"TF1predicted from the graph {grade}" in ranking
    assert "KINmeasured supported" in ranking
    assert "No effect per unit is given for g3" in ranking


@pytest.mark.parametrize(
    ("asked", "headline"),
    [
        (["KIN", "REP", "KIN+REP"], "Perturbing KIN lowered y; perturbing REP raised it."),
        (["KIN+REP"], "Perturbing KIN+REP is predicted to lower y."),
        (["RECEPTOR"], "Perturbing RECEPTOR lowered y."),
        (["g3"], "Perturbing g3 did not clearly change y."),
    ],
)
def test_named_targets_without_a_graph(asked, headline):
    record = wide()
    record["settings"]["targets"] = asked[-1].split("+")
    record["responses"]["asked"] = asked
    page = render(record)
    assert words(page, "answer").startswith(headline)
    assert not re.search("<script|DAG", page)


def test_without_an_outcome_or_a_clear_change():
    record = wide()
    record["settings"]["outcome"] = None
    assert "The largest changes came from perturbing KIN+RECEPTOR" in words(render(record))
    record = wide()
    for row in record["responses"]["lower"].values():
        row["y"] = -9
    for row in record["responses"]["upper"].values():
        row["y"] = 9
    assert words(render(record), "answer").startswith("No experiment clearly changed y.")


def test_a_target_with_no_effect_per_unit():
    record = joint() | {"one_class": None, "study": {"experiments": 1}}
    for figure in ("mean", "low", "high", "interval", "mean_error", "probability"):
        record["effects"][figure]["pka"] = None
    record["effects"] |= {"alone": None, "prediction": None}
    page = render(record)
    assert "the level of pka did not move as expected" in words(page, "trust")
    assert not re.search("pka|held fixed", words(page, "effects"))


def test_an_experiment_that_showed_nothing_is_no_lead():
    record = knockouts()
    record["ranking"][0] |= {"probability": 0.6, "lower": -0.3, "effect": 0.2, "upper": 0.7}
    assert re.search(r"KINmeasured no clear effect \+0.2", words(render(record), "ranking"))


def test_a_ranking_without_correlations():
    record = knockouts()
    for row in record["ranking"]:
        del row["correlation"]
    assert "orrelation" not in words(render(record), "ranking")


def test_the_graph_says_which_measured_cause_it_misses():
    record = knockouts()
    record["posterior"]["edges"] = [{"source": "KIN", "target": "y", "probability": 1.0}]
    assert "It has no path to y from REP, whose" in words(render(record), "graph")


@pytest.mark.parametrize("targets", [[], ["RECEPTOR"]])
def test_from_a_table_to_its_page(tmp_path, targets):
    """RECEPTOR is no column, and acts through KIN. The page must agree with the plain means."""
    labels = np.repeat(["control", "RECEPTOR", "KIN", "other"], 80)
    kinase, other, y = np.random.default_rng(0).normal(size=(3, len(labels)))
    kinase -= 3 * (labels == "RECEPTOR") + 2 * (labels == "KIN")
    other -= 2 * (labels == "other")
    table = pd.DataFrame({"KIN": kinase, "other": other, "y": y + kinase, "target": labels})
    options = {"perturbed": "target", "outcome": "y", "draws": 100, "n_jobs": 1}
    mecplan.analyze(table, targets=targets, **options).save(tmp_path)
    page = render(read_record(tmp_path / "result.json"))
    assert page == (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "320 samples · 3 variables · 3 perturbations" in words(page)
    answer, hits = words(page, "answer"), targets or ["RECEPTOR", "KIN"]
    assert answer.startswith(f"Perturbing {' or '.join(hits)} lowered y.")
    means = table.groupby("target").y.mean()
    sizes = re.findall(r"(\w+) measured in 80 samples y fell by ([\d.]+)", answer)
    plain = {hit: means["control"] - means[hit] for hit in hits}
    assert {hit: float(size) for hit, size in sizes} == pytest.approx(plain, abs=0.25)
    row = re.search(r"RECEPTOR measured .*? to \S+ (\S+)", words(page, "measured"))
    assert float(row[1]) == pytest.approx(-plain["RECEPTOR"], abs=0.01)
