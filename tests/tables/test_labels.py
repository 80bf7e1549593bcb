import numpy as np
import pandas as pd
import pytest

import mecplan
from mecplan import InputError, Study
from mecplan.tables.pooled import as_pooled
from tests.tables.screens import GENES, screen


def reading(labels, /, genes=GENES, **options):
    """The group of each label, with a star if it has an unmeasured target; None if left out."""
    frame = screen(labels, genes=genes)
    pooled = as_pooled(Study(frame, perturbed="target", **options))
    found = {}
    for group in pooled.groups:
        assert {genes[at] for at in group.targets} <= {term.target for term in group.terms}
        for row in group.rows:
            found[pooled.values[row, 0]] = group.name + "*" * group.unmeasured
    return [found.get(value) for value in frame.iloc[: len(labels), 0]]


@pytest.mark.parametrize(
    ("label", "group"),
    [
        *((x, "control") for x in ["Control", "NT", "NTC", "non-targeting", "WT", "ctrl+ctrl"]),
        *((x, "control") for x in ["NTg5", "NT_2", "non-targeting_00012", "NegCtrl0_NegCtrl1"]),
        *((x, "STAT1") for x in ["STAT1_g2", "STAT1g2", "sgSTAT1", "STAT1-sg1", " stat1 "]),
        *((x, "STAT1") for x in ["STAT1+ctrl", "NT+STAT1", "STAT1_NegCtrl0", "STAT1_KO"]),
        *((x, "STAT1") for x in ["STAT1_g1+STAT1_g2", "STAT1_+_191878.23-P1P2"]),
        *((x, "JAK2+STAT1") for x in ["STAT1+JAK2", "JAK2, STAT1", "STAT1_JAK2", "JAK2_g1|STAT1"]),
        ("STAT1__JAK2", "JAK2+STAT1"),
        (("STAT1", "JAK2"), "JAK2+STAT1"),
        (["STAT1", "JAK2"], "JAK2+STAT1"),
        ("HLA-A_g1", "HLA-A"),
        ("l_11_HLA-A", "HLA-A+l_11"),
        ("CD4+", "CD4+"),
        ("l_12", "l_12*"),
        ("HLA-B", "HLA-B*"),
        ("WT1", "WT1*"),
        ("IRF1_g3", "IRF1*"),
        ("IRF1+JAK2", "JAK2+IRF1*"),
        *((x, None) for x in [None, np.nan, pd.NA, "", "NA", "unassigned"]),
    ],
)
def test_labels_are_read_as_people_write_them(label, group):
    assert reading(["ctrl", label, "JAK2"]) == ["control", group, "JAK2"]


def test_numbered_guides_share_a_group():
    labels = ["NT", "STAT1_1", "STAT1_2", "JAK2-1", "IRF1_1", "IRF1_2", "l_11"]
    assert reading(labels) == ["control", "STAT1", "STAT1", "JAK2", "IRF1*", "IRF1*", "l_11"]


@pytest.mark.parametrize(
    ("labels", "words", "options", "groups"),
    [
        (["NT", "NKX2-1"], "--label", {"labels": {"NKX2-1": "NKX2-1"}}, ["control", "NKX2-1*"]),
        (["NT", "STAT1_x"], "--label", {"labels": {"STAT1_x": "STAT1"}}, ["control", "STAT1"]),
        (
            ["NT", "JAK2-STAT1"],
            "--label",
            {"labels": {"JAK2-STAT1": ["JAK2", "STAT1"]}},
            ["control", "JAK2+STAT1"],
        ),
        (["DMSO", "JAK2"], "--control DMSO", {"control": "DMSO"}, ["control", "JAK2"]),
        (["none", "JAK2"], "--control none", {"control": ["none"]}, ["control", "JAK2"]),
        (["DMSO", "JAK2"], "--control ''", {"control": []}, ["DMSO*", "JAK2"]),
        (["p", "q"], "--perturbed", {"control": "p"}, ["control", "q*"]),
    ],
)
def test_an_ambiguous_label_is_asked_about(labels, words, options, groups):
    with pytest.raises(InputError, match=words):
        reading(labels)
    assert reading(labels, **options) == groups


def test_a_gene_named_like_a_control():
    genes = ["CTRL", "a", "b"]
    assert reading(["ctrl", "a"], genes) == ["control", "a"]
    with pytest.raises(InputError, match=r"also a variable.*--control"):
        reading(["NT", "CTRL"], genes)
    assert reading(["NT", "CTRL"], genes, control="NT") == ["control", "CTRL"]


def test_named_controls_are_the_only_ones():
    found = reading(["NT_g1", "NT_g2", "WT", "JAK2+ctrl"], control="NT")
    assert found == ["control", "control", "WT*", "JAK2"]
    assert reading(["", "JAK2"], control="") == [None, "JAK2"]
    with pytest.raises(InputError, match="Did you mean NTC"):
        reading(["NTC", "JAK2"], control="NT")


def test_guides_with_a_prefix_and_a_number():
    labels = ["NT", "sgSTAT1_1", "sgSTAT1_2", "sgJAK2_1"]
    assert reading(labels) == ["control", "STAT1", "STAT1", "JAK2"]


def test_a_stated_label_is_read_like_any_other():
    stated = {"drug": "STAT1+JAK2", "sham": "control", "p91": "STAT1"}
    found = reading(["NT", "drug", "sham", "p91_g1", "p91+JAK2"], labels=stated)
    assert found == ["control", "JAK2+STAT1", "control", "p91", "JAK2+p91"]
    with pytest.raises(InputError, match="cannot stand for None"):
        reading(["NT", "drug"], labels={"drug": None})


def test_raising_and_lowering_are_not_pooled():
    found = reading(["NT", "STAT1_KO", "STAT1_OE", "JAK2_CRISPRa"])
    assert found == ["control", "STAT1_KO", "STAT1_OE", "JAK2"]
    study = Study(screen(["NT", "STAT1_KO", "STAT1_OE"]), perturbed="target")
    with pytest.raises(InputError, match="several treatments"):
        mecplan.update(mecplan.Graph(undirected=[("STAT1", "JAK2")]), study)
