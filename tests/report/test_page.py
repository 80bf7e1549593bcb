"""What the page says, given the evidence in its record."""

import json
import random
import re

import pytest
from matplotlib.figure import Figure

from mecplan.base import numbers
from mecplan.base.wording import chance
from mecplan.plots.charts import draw_check
from mecplan.plots.diagram import Arrow, diagram
from mecplan.report.exploring import MAX_ARROWS
from mecplan.report.page import render
from tests.report.records import cause, first_release, joint, knockouts, ranked, screen
from tests.report.test_report import Page


def words(page, section=None):
    """What a reader with no scripts sees."""
    if section:
        page = re.search(rf'<section id="{section}".*?</section>', page, re.DOTALL)[0]
    page = re.sub(r"<(script|style)\b.*?</\1>", "", page, flags=re.DOTALL)
    return " ".join("".join(Page(page).text).split())


def script_data(page):
    return json.loads(re.search(r'id="data">(.*?)</script>', page)[1])


@pytest.fixture(scope="module")
def study():
    return render(screen())


def test_the_first_screen_answers_warns_and_advises(study):
    assert "<title>The causes of y in cells.csv</title>" in study
    answer = words(study, "answer")
    assert answer.startswith("More KIN raises y; more REP lowers it.")
    assert "lowers y by about 0.8 (95% interval 0.4 to 1.1)" in answer
    assert "marker" not in answer
    trust = words(study, "trust")
    assert trust.index("did not move") < trust.index("agree") < trust.index("beats all three")
    assert "Would show whether TF1 drives y." in words(study, "next")
    assert "72% of the uncertainty about the effects on y" in words(study, "next")
    assert not re.search(r"DAG|\bclass|\bgain", answer + trust + words(study, "next"))


def test_the_rest_reads_without_scripts(study):
    assert "marker no support <1%" in words(study, "ranking")
    assert "The 12 strongest of 80 variables" in words(study, "ranking")
    assert "could settle more than 78%" in words(study, "plan")
    assert "Predicting no change0.3" in words(study, "check")
    assert "about 1.00e+328 DAGs" in words(study, "counts")
    assert "Independent samples" in words(study, "assumptions")


@pytest.mark.parametrize(
    ("probability", "interval", "headline", "detail"),
    [
        (0.95, (0.1, 1), "More a raises y.", "a supported 95%"),
        (0.96, (0, 1), "The data leave open what causes y.", "a likely 96%"),
        (0.949, (0.1, 1), "The data leave open what causes y.", "a likely 94%"),
        (0.499, (0, 1), "The data leave open what causes y.", "a lead 49%"),
        (0.099, (0, 1), "The data support no cause of y.", "none reaches a 10% chance"),
    ],
)
def test_grades(probability, interval, headline, detail):
    page = render(ranked([cause("a", 0.5, probability, interval)]))
    assert words(page, "answer").startswith(headline)
    assert detail in words(page, "answer")
    advice = "Perturb a and measure y" if probability >= 0.1 else "Measure other variables"
    assert advice in words(page, "next")


def test_the_first_screen_counts_the_rows_as_the_table_grades_them():
    rows = [cause("a", 1, 1, (0.5, 2)), cause("b", 0.5, 0.6, (0, 1)), cause("c", 0.5, 0.2, (0, 1))]
    page = render(ranked([*rows, cause("slight", 0.01, 0.7, (0, 0.1))]))
    assert "the table marks 2 “likely” and 1 “lead”." in words(page, "answer")
    assert re.findall(r"(\w+) likely \d+% ?\+", words(page, "ranking")) == ["b", "slight"]


def test_what_says_nothing_is_left_out(study):
    assert "could exceed. ± is" in words(
        render(screen() | {"plan": screen()["plan"] | {"exact": False}})
    )
    record = screen()
    record["plan"]["upper_bound"] = 2 * record["plan"]["ceiling"]
    record["posterior"]["classes"] = [{"size": "1", "probability": 0.001}] * 5
    page = render(record)
    assert not re.search("more than|tick", words(page, "plan"))
    assert "1 DAG" not in words(page, "counts")
    assert "No class has a chance of 1%" in words(page, "counts")


def test_an_effect_on_which_the_chains_disagree_is_not_supported():
    record = ranked([cause("a", 0.5, 1, (0.4, 0.6)) | {"r_hat": 1.004}])
    assert "agree on this effect (R-hat 1.00" in words(render(record), "trust")
    record["ranking"][0]["r_hat"] = 1.3
    page = render(record)
    assert re.search(r"Provisional.*disagree on the effect of a \(R-hat 1.30", words(page, "trust"))
    assert "a likely" in words(page, "ranking")


def test_hidden_factors():
    page = render(knockouts())
    assert re.search("2 hidden factors.*31%.*follows lane.*--covariates", words(page, "trust"))
    assert "Factor 122% g1 (+0.80), g2 (-0.60) lane" in words(page, "factors")
    assert "No hidden confounder" not in words(page, "assumptions")


def test_slight_leads_are_no_reason_to_run_experiments():
    rows = [cause("a", 0.09, 0.4, (0, 1)), cause("b", 0.02, 0.6, (-0.1, 0.1))]
    page = render(ranked(rows, samples=71))
    assert words(page, "answer").startswith("The data support no cause of y.")
    assert "2 may have some effect" in words(page, "answer")
    assert "Collect more samples" in words(page, "next")
    assert "a lead 40%" in words(page, "ranking")


def test_without_a_plan_it_suggests_nothing_done_or_excluded():
    record = screen() | {"plan": None}
    assert "Perturb REP and measure y" in words(render(record), "next")
    record["settings"]["exclude"] = ["REP"]
    assert "Perturb TF1 and measure y" in words(render(record), "next")


def test_on_one_graph_a_variable_with_no_path_is_no_answer():
    rows = [cause("noise", 2.0, None, (2, 2)), cause("a", -0.5, None, (-0.5, -0.5))]
    rows.append(cause("marker", 0.2, None, (0.01, 0.4)))  # 0.01 is the noise of DAGs with no path
    for row in rows:
        row["has_path"] = row["variable"] != "noise"
    record = ranked(rows, posterior=None)
    record["graph"] |= {"directed": [["a", "y"]], "undirected": [["marker", "a"]]}
    page = render(record)
    assert "marker possible" in words(page, "ranking")
    assert words(page, "answer").startswith("If this graph is right, more a lowers y.")
    assert "noise no path" in words(page, "ranking")
    assert "--average" in words(page, "trust")
    assert "the graph you gave" in words(render(ranked(rows, posterior=None, given_graph=True)))


def test_bad_news_leads_the_trust():
    record = ranked([cause("a", 0.5, 1, (0.4, 0.6))], warnings=[f"W{n}." for n in range(5)])
    record["check"] = screen()["check"] | {"targets": []}
    assert "Tested against" in words(render(record), "trust")
    record["check"]["passed"] = False
    assert "With caution" in words(render(record), "trust")
    record["posterior"] |= {"converged": False, "notes": ["Ask for more draws."]}
    page = render(record)
    assert re.search("Provisional.*W0.*2 more warnings.*disagree", words(page, "trust"))
    assert "leave open what causes" in words(page, "answer")
    assert re.search("W4.*Ask for more draws", words(page, "notes"))


def test_targets_together_alone_and_on_one_graph():
    page = render(joint())
    answer, effects = words(page, "answer"), words(page, "effects")
    assert "Holding pka at -7.5 (-2sd) and erk at 0" in answer
    assert "more than its whole observed range, 4.3" in answer
    assert "The data link akt to erk, but do not tell which drives which" in answer
    assert (effects.count("alone"), effects.count("one graph only")) == (2, 2)
    record = joint()
    record["effects"] |= {"r_hat": {"pka": 1.21, "erk": None}, "ess": {"pka": 35.2, "erk": None}}
    record["effects"]["probability"]["pka"] = 0.001
    indirect = render(record)
    assert "pka has an R-hat of 1.21 and 35 effective draws." in words(indirect, "effects")
    assert "With the others left free, pka does change akt." in words(indirect, "answer")
    assert "only erk at 0-18.2 ± 0.2" in effects
    # The posterior has three arrows, where PC's graph has eight edges.
    assert len(script_data(page)["arrows"]) == 3


def test_an_old_file_gets_its_call_from_its_settings():
    record = first_release()
    record["settings"] |= {"alpha": 0.05, "max_depth": 0, "log": True}
    assert (
        "mecplan.analyze(data, targets=['pka', 'erk'], outcome='akt', budget=2.0, alpha=0.05, "
        "max_depth=0, log=True)"
    ) in words(render(record))


def test_a_transcriptome_stays_small_and_says_what_it_leaves_out():
    rng = random.Random(0)
    genes = [f"GENE{number}_at" for number in range(4088)]
    rows = [cause(g, -rng.random() / 1e3, rng.random(), (-rng.random(), 0.1)) for g in genes]
    pairs = {tuple(rng.sample(genes, 2)) for _ in range(MAX_ARROWS + 5000)}
    arrows = [(a, b, 0.02 + rng.random() ** 8 / 2) for a, b in sorted(pairs)]
    page = render(ranked(rows, [*arrows, (genes[7], "y", 0.01)]))
    data = script_data(page)
    assert len(page.encode()) < 3e6
    assert (len(data["rows"]), data["cutFrom"]) == (4088, 2)
    assert [7, 4088, 1, 0] in data["arrows"]


def test_an_arrow_bends_around_the_box_in_its_way():
    chain = [Arrow(a, b, 0.9) for a, b in ("ab", "bc", "cd", "de")]
    weak = [Arrow(a, b, 0.05) for a, b in ("ac", "bd", "ce")]
    drawn = diagram(list("abcde"), chain + weak, 0.1)
    assert len(drawn.curves) == 7
    for curve in drawn.curves:
        x0, y0, x1, y1, x2, y2 = map(float, re.findall(r"-?[\d.]+", curve.path))
        x, y = (x0 + 2 * x1 + x2) / 4, (y0 + 2 * y1 + y2) / 4
        assert not any(abs(x - b.x) < b.width / 2 and abs(y - b.y) < 14 for b in drawn.boxes)


def test_figures_never_claim_all_or_nothing_by_rounding():
    assert [chance(p) for p in (0, 0.004, 0.996, 1)] == ["<1%", "<1%", ">99%", ">99%"]
    parts = (0, 0.0004, 0.996, 0.9996, 1)
    assert list(map(numbers.share, parts)) == ["0%", "<0.1%", "99.6%", ">99.9%", "100%"]


def test_an_estimate_keeps_the_digits_that_its_error_leaves():
    pairs = [(0.6741, 0.023), (0.28312, 0.00029), (0.00068, 0.0011), (1234.5, 20), (2e-6, 1e-7)]
    assert [numbers.estimate(*pair) for pair in pairs] == [
        "+0.67 ± 0.03",
        "+0.283 ± 0.001",
        "+0.0007 ± 0.0011",
        "+1,234 ± 20",
        "+2.0e-6 ± 1.0e-7",
    ]


def test_the_check_plot_has_a_row_a_target_and_a_mark_a_method():
    errors = {"model": [0.1, 0.4], "no change": [0.3, 0.2]}
    ax = Figure().subplots()
    draw_check(ax, ["a", "$b$"], errors, True)
    assert {line.get_label(): list(line.get_xdata()) for line in ax.lines} == errors
    assert [text.get_text() for text in ax.get_yticklabels()] == ["a", "$b$"]
