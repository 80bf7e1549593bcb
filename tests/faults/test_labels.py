"""Labels as labs write them, and experiments that must stay apart."""

import json

import numpy as np
import pytest

from mecplan import Graph, InputError, Study, joint_ida
from mecplan.tables.labels.reader import LabelReader
from mecplan.tables.labels.terms import Term
from mecplan.tables.pooled import as_pooled
from mecplan.tables.screen import as_screen
from tests.faults.bench import GENES, PARENTS, advice, read, shifts, simulate

DOWN, UP, LESS_MYC = {"STAT1": -2}, {"STAT1": 2}, {"MYC": -2}


def written(experiments, options=""):
    simulate(experiments).to_csv("d.csv")
    return read(f"d.csv --perturbed target {options}")[0]


def near(values):
    return pytest.approx(values, abs=0.2)


@pytest.mark.parametrize(
    ("down", "up", "options"),
    [
        ("STAT1_CRISPRi", "STAT1_CRISPRa", ""),
        ("siSTAT1", "OE-STAT1", ""),
        ("STAT1 knock-down", "STAT1 overexpressed", ""),
        ("inhibitor", "agonist", "--label inhibitor=STAT1 --label agonist=STAT1"),
    ],
)
def test_opposite_experiments_stay_apart(down, up, options):
    found = written({"ctrl": {}, down: DOWN, up: UP}, options)
    assert shifts(found) == near({down: -0.84, up: 0.84})
    assert {group.targets for group in found.experiments} == {(GENES.index("STAT1"),)}


def test_two_drugs_on_the_same_pair_stay_apart():
    both = {"ctrl": {}, "x": DOWN | LESS_MYC, "y": UP | LESS_MYC}
    found = written(both, "--label x=STAT1+MYC --label y=STAT1+MYC")
    assert list(shifts(found).values()) == near([0.16, 1.84])


@pytest.mark.parametrize(("label", "moved"), [("STAT1-/-", 1), ("siSTAT1", 0), ("STAT1_OE", -1)])
def test_a_level_that_belies_its_label_gives_a_response_and_no_effect(label, moved):
    frame = simulate({"NT": {}, label: DOWN}, each=40)
    frame.loc[frame.target == label, "STAT1"] += 2 + moved
    pathway = Graph([(parent, gene) for gene in PARENTS for parent in PARENTS[gene]])
    found = joint_ida(Study(frame, perturbed="target"), pathway, ["STAT1"], "CD274")
    assert np.isnan(found.mean["STAT1"])
    assert [x.mean for x in found.responses.values()] == near([-0.84])


def test_doses_stay_apart_and_guides_merge():
    doses = {"NT": {}, "STAT1_low": {"STAT1": -1}, "STAT1_high": DOWN}
    found = written(
        doses | {"MYC_low_g1": {"MYC": -1}, "MYC_low_g2": {"MYC": -1}, "MYC_high": LESS_MYC}
    )
    expected = {"STAT1_low": -0.42, "STAT1_high": -0.84, "MYC_low": 0.5, "MYC_high": 1}
    assert shifts(found) == near(expected)


@pytest.mark.parametrize(
    ("controls", "stat1", "myc"),
    [
        (["siCtrl", "siNT2"], ["siSTAT1-1", "siSTAT1-2"], ["siMYC-1"]),
        (["WT_rep1", "WT_rep2"], ["STAT1_KO_clone3", "STAT1_KO_clone7"], ["MYC_KO_clone1"]),
        (["Stat1 +/+"], ["Stat1 -/-"], ["Myc(+/-)"]),
        (["WT_1", "WT_2"], ["STAT1KO_1", "STAT1 KO #2", "Stat1cKO"], ["MYCkd"]),
        (["gNT"], ["sg1_STAT1", "STAT1_sgB", "STAT1_TSS2"], ["gMYC"]),
        (["CTRL00717"], ["Tcrlibrary_STAT1_1", "Tcrlibrary_STAT1_2"], ["Tcrlibrary_MYC_2"]),
        (["wt"], ["stat1(sa307)"], ["myc\u0394::KanMX"]),
        (["['ctrl']"], ["['STAT1']", "['STAT1', 'ctrl']"], ["['MYC']"]),
        (["wild type"], ["\u0394STAT1"], ["myc\u0394"]),
        (
            ["NTC_" + "ACGT" * 5],
            ["STAT1_" + "ACGT" * 5, "STAT1_" + "TTGA" * 5],
            ["MYC_" + "AC" * 10],
        ),
        (["non-targeting"], ["STAT1_-_19.23-ENST00000361099.3,ENST01.1"], ["MYC_+_12.23-P1"]),
        (["non-targeting"], ["8521_STAT1_P1P2_ENSG00000115415"], ["5310_MYC_P1_ENSG00000136997"]),
        (
            ["NegCtrl0_NegCtrl1__NegCtrl0_NegCtrl1"],
            ["STAT1_NegCtrl0__STAT1_NegCtrl0"],
            ["ctrl_MYC"],
        ),
    ],
)
def test_labels_are_read_from_their_pattern(controls, stat1, myc):
    labels = {x: {} for x in controls} | dict.fromkeys(stat1, DOWN) | dict.fromkeys(myc, LESS_MYC)
    assert shifts(written(labels)) == near({"STAT1": -0.84, "MYC": 1})


@pytest.mark.parametrize("pair", ["KLF1_STAT1", "STAT1 KLF1", "sgSTAT1_sgKLF1", "STAT1_g1_KLF1_g2"])
def test_a_pair_keeps_its_unmeasured_half(pair):
    found = written({"NT": {}, "KLF1": {"CD274": 2}, pair: DOWN | {"CD274": 2}})
    assert shifts(found) == near({"STAT1+KLF1": 1.16, "KLF1": 2})


@pytest.mark.parametrize(
    ("pair", "options"),
    [
        *((x, "") for x in ["STAT1_MYC_DKO", "STAT1/MYC KO", "STAT1+MYC", "MYC_KO_STAT1_KO"]),
        *((x, "") for x in ["STAT1 x MYC", "STAT1-/-MYC-/-", "stat1\u0394myc\u0394"]),
        ("DKO", "--label DKO=STAT1+MYC"),
    ],
)
def test_a_double_knockout_is_made_of_the_single_ones(pair, options):
    found = written(
        {"WT": {}, "STAT1_KO": DOWN, "MYC_KO": LESS_MYC, pair: DOWN | LESS_MYC}, options
    )
    assert shifts(found) == near({"STAT1": -0.84, "MYC": 1, "MYC+STAT1": 0.16})
    assert [term.direction for term in found.screen.terms] == [-1, -1]


@pytest.mark.parametrize(
    ("wild", "knockout", "before", "after"),
    [("WT_{}", "STAT1_KO_{}", "0h", "24h"), ("{} ctrl", "{} siSTAT1", "DMSO", "Dex")],
)
def test_a_factorial_design_gets_one_baseline(wild, knockout, before, after):
    labels = {
        wild.format(after): {"CD274": 2},
        wild.format(before): {},
        knockout.format(before): DOWN,
        knockout.format(after): DOWN | {"CD274": 2},
    }
    with pytest.raises(InputError, match="several conditions") as caught:
        written(labels)
    found = written(labels, advice(caught.value, "--control"))
    expected = {"STAT1": -0.84, after: 2, f"STAT1+{after}": 1.16}
    assert shifts(found) == pytest.approx(expected, abs=0.3)


def test_a_number_after_a_word_is_a_dose():
    found = written({"NT": {}, "STAT1_ng_10": {"STAT1": -1}, "STAT1_ng_50": DOWN, "MYC_ng_50": {}})
    assert shifts(found) == near({"STAT1_ng_10": -0.42, "STAT1_ng_50": -0.84, "MYC": 0})


@pytest.mark.parametrize("label", ["STAT1_klf1", "STAT1_g2"])
def test_what_may_be_half_of_a_pair_is_asked_about(label):
    frame = simulate({"NT": {}, label: DOWN}).rename(columns={"ACTB": "g2"})
    with pytest.raises(InputError, match="several ways"):
        Study(frame, perturbed="target")


@pytest.mark.parametrize("label", ["STAT1 inhibitor", "high myc", "ENH_STAT1_1"])
def test_a_gene_among_other_words_is_not_taken_for_the_target(label):
    assert written({"NT": {}, label: DOWN, "JAK2": {}}).perturbed == ["JAK2"]


def test_a_gene_keeps_an_ending_that_looks_like_a_treatment():
    labels = dict.fromkeys(["NT", "sgAPOE", "Pkd1_KO", "FASTKD2", "STAT1"], DOWN)
    terms = written(labels).screen.terms
    assert [x.target for x in terms] == ["APOE", "FASTKD2", "Pkd1", "STAT1"]


def test_one_question_settles_every_unclear_label():
    labels = {"NT": {}, "STAT1_weak": {"STAT1": -1}, "STAT1_boost": UP, "MYC_CEBPA": LESS_MYC}
    with pytest.raises(InputError) as caught:
        written(labels)
    found = written(labels, advice(caught.value, "--label"))
    assert shifts(found) == near({"STAT1_weak": -0.42, "STAT1_boost": 0.84, "MYC+CEBPA": 1})


@pytest.mark.parametrize(
    "controls",
    [["NT1", "NT2"], ["sgLacZ", "sgAAVS1_1"], ["empty vector"], ["STAT1 fl/fl"], ["WT1", "WT2"]],
)
def test_one_question_settles_every_likely_control(controls):
    labels = {x: {} for x in controls} | {"STAT1": DOWN}
    with pytest.raises(InputError, match="the controls") as caught:
        written(labels)
    assert shifts(written(labels, advice(caught.value, "--control"))) == near({"STAT1": -0.84})


@pytest.mark.parametrize("word", ["ctrl", "Ctrl", "control", "NT"])
def test_a_word_for_controls_is_no_gene_in_other_capitals(word):
    frame = simulate({"DMSO": {}, "STAT1": DOWN}).rename(columns={"ACTB": "CTRL"})
    found = as_pooled(Study(frame, perturbed="target", labels={"DMSO": word}))
    assert shifts(found) == near({"STAT1": -0.84})


@pytest.mark.parametrize("form", ["{}|{}", "{};{}", "{}_g1,{}_g2", "sg{}+sg{}+NTC"])
def test_every_cell_with_many_guides_counts(form):
    """Unmeasured targets that move the outcome are adjusted for, as by least squares."""
    rng = np.random.default_rng(0)
    others = {f"ENH{at}": {"CD274": size} for at, size in enumerate(rng.normal(size=25))}
    labels = {"NT": {}}
    for _ in range(300):
        a, b = rng.choice(list(others), 2, replace=False)
        label, done = form.format(a, b), {"CD274": others[a]["CD274"] + others[b]["CD274"]}
        labels |= {label + "|STAT1": done | DOWN} if rng.random() < 0.4 else {label: done}
    study = Study(simulate(labels, each=1), perturbed="target")
    pooled = as_pooled(study)
    assert [group.name for group in pooled.groups] == ["control", "STAT1"]
    assert len(as_screen(study).terms) == 26
    hit = np.isin(np.arange(len(pooled.values)), pooled.groups[1].rows)
    terms = np.column_stack([hit, np.ones(len(hit)), pooled.covariates])
    fit, squares = np.linalg.lstsq(terms, pooled.values[:, GENES.index("CD274")], rcond=None)[:2]
    assert fit[0] == pytest.approx(-0.84, abs=0.1)
    assert squares[0] / len(hit) < 0.1


def test_asked_labels_are_read_as_the_study_wrote_them():
    labels = dict.fromkeys(["NT", "STAT1_KO", "STAT1_OE", "sgMYC", "KLF1_KD"], DOWN)
    own = as_screen(Study(simulate(labels), perturbed="target")).reader
    reader = LabelReader.from_dict(json.loads(json.dumps(own.to_dict())))
    myc, up = Term("MYC", 0, "MYC"), Term("STAT1", 1, "STAT1_OE")
    assert (
        reader.read("STAT1_overexpression + sgMYC") == reader.read(["MYC", "STAT1_OE"]) == (myc, up)
    )
    assert reader.read("klf1+ctrl") == (Term("KLF1", -1, "KLF1"),)
    assert reader.read("JAK2") == (Term("JAK2", 0, "JAK2"),)
    assert reader.read("KLF1_OE") == (Term("KLF1", 1, "KLF1_OE"),)
    assert reader.read("NT") == ()
    with pytest.raises(InputError, match="STAT1_KO and STAT1_OE"):
        reader.read("STAT1")
    with pytest.raises(InputError, match="Did you mean JAK2"):
        reader.read("MYC+JAK3")


@pytest.mark.parametrize("labels", [[None], ["unassigned", "NT"], ["NA", None]])
def test_rows_without_a_label_can_be_the_controls(labels):
    labels = {x: {} for x in labels} | {"STAT1": DOWN, "MYC": LESS_MYC}
    simulate(labels).to_csv("d.csv")
    told = read("d.csv --perturbed target")[1]
    found = written(labels, advice(told, "--control"))
    assert shifts(found) == near({"STAT1": -0.84, "MYC": 1})
    assert len(found.values) == 20 * len(labels)


@pytest.mark.parametrize("turned", [False, True])
def test_the_samples_names_are_the_labels(turned):
    frame = simulate({"WT": {}, "STAT1_KO": DOWN})
    frame.index = frame.pop("target") + "_" + [str(row // 2 + 1) for row in range(40)]
    (frame.T.rename_axis("gene") if turned else frame.rename_axis(None)).to_csv("d.csv")
    with pytest.raises(InputError, match="names are the labels") as caught:
        read("d.csv --perturbed genotype --outcome CD274")
    found = read(f"d.csv {advice(caught.value, '--perturbed')} --outcome CD274")[0]
    assert shifts(found) == near({"STAT1": -0.84})


def in_two_columns(experiments):
    frame = simulate(experiments)
    frame[["first", "second"]] = frame.pop("target").str.split(" ", expand=True)
    frame.to_csv("d.csv")


def test_a_second_guide_in_another_column():
    in_two_columns({"NT NT": {}, "STAT1 ": DOWN, "NT MYC": LESS_MYC, "STAT1 MYC": DOWN | LESS_MYC})
    found = read(f"d.csv {advice(read('d.csv --perturbed first')[1], '--perturbed')}")[0]
    assert shifts(found) == near({"STAT1": -0.84, "MYC": 1, "MYC+STAT1": 0.16})


def test_a_drug_in_another_column():
    drug = {"CD274": 2}
    in_two_columns({"WT DMSO": {}, "STAT1 DMSO": DOWN, "WT Dex": drug, "STAT1 Dex": DOWN | drug})
    with pytest.raises(InputError, match="the controls") as caught:
        read("d.csv --perturbed first,second")
    found = read(f"d.csv --perturbed first,second {advice(caught.value, '--control')}")[0]
    assert shifts(found) == near({"STAT1": -0.84, "Dex": 2, "STAT1+Dex": 1.16})


def test_opposite_experiments_stay_apart_by_another_column():
    in_two_columns({"NT CRISPRi": {}, "STAT1 CRISPRi": DOWN, "STAT1 CRISPRa": UP})
    assert shifts(read("d.csv --perturbed first")[0]) == near({"STAT1_KD": -0.84, "STAT1_OE": 0.84})
