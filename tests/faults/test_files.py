"""Sample sheets, annotated matrices and names as other tools write them."""

from pathlib import Path
from types import SimpleNamespace

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_matrix

import mecplan
from mecplan import InputError, Study
from mecplan.tables.pooled import as_pooled
from mecplan.tables.screen import as_screen
from tests.faults.bench import GENES, advice, read, shifts, simulate

STUDY = simulate()
VALUES, TARGET = STUDY[list(GENES)], STUDY[["target"]]
IDS = [f"ENSG{at:011}" for at in range(len(GENES))]
RIGHT = pytest.approx({"STAT1": -0.84, "MYC": 1}, abs=0.2)
JOINED = "counts.csv --join sheet.csv --perturbed target --outcome CD274"
write_element = (getattr(anndata, "io", None) or anndata.experimental).write_elem


def is_right(pooled):
    return pooled.labels == GENES and np.allclose(pooled.values, VALUES) and shifts(pooled) == RIGHT


def cells(values=VALUES, **more):
    return anndata.AnnData(
        csr_matrix(values), TARGET.copy(), pd.DataFrame(index=values.columns), **more
    )


def lanes(sheet):
    rows = pd.concat([sheet.assign(lane=1), sheet.assign(lane=2)])
    return rows.assign(fastq_1=rows.index + "_L00" + rows.lane.astype(str) + ".fastq.gz")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda x: lanes(x).assign(fastq_2="", strandedness="auto"), "lane, fastq_1, fastq_2 and"),
        (lambda x: x.assign(Remarks=["low yield, redo", "12"] + [""] * 58), "Remarks"),
        (lambda x: x.assign(RIN=np.linspace(7, 9, 60), reads="1,234"), "RIN and reads"),
        (
            lambda x: x.reset_index().set_axis(pd.Index("SRR" + x.index, name="Run")),
            "column sample",
        ),
    ],
)
def test_a_sheet_joins_as_it_is(change, named):
    VALUES.T.to_csv("counts.csv")
    change(TARGET)[::-1].to_csv("sheet.csv")
    pooled, told = read(JOINED)
    assert is_right(pooled)
    assert named in told


def test_a_sheets_number_is_a_variable_when_asked_for():
    VALUES.drop(columns="CD274").T.rename_axis("gene").to_csv("counts.csv")
    STUDY[["target", "CD274"]].assign(age=range(60)).to_csv("sheet.csv")
    pooled = read(JOINED + " --genes-in-rows")[0]
    assert set(pooled.labels) == set(GENES)
    assert shifts(pooled) == RIGHT
    assert sorted(pooled.obs.age) == list(range(60))


def test_a_sheets_column_may_be_headed_as_the_genes_are():
    VALUES.T.rename_axis("gene").to_csv("counts.csv")
    TARGET.set_axis(["gene"], axis=1).to_csv("sheet.csv")
    assert is_right(read(JOINED.replace("target", "gene"))[0])


def test_a_sheet_that_contradicts_itself_or_the_table_is_refused():
    VALUES.T.to_csv("counts.csv")
    pd.concat([TARGET, TARGET[:2].assign(target="MYC")]).to_csv("sheet.csv")
    with pytest.raises(InputError, match="disagree on the samples s0 and s1"):
        read(JOINED)
    TARGET.rename(index="other_{}".format).to_csv("sheet.csv")
    with pytest.raises(InputError, match=r"first has s0, .* joined one other_s0"):
        read(JOINED)


def test_notes_inside_a_study_are_no_variables():
    notes = {"replicate": [1, 2, 3, 4] * 15, "nCount_RNA": np.arange(60), "remarks": "fine"}
    STUDY.assign(**notes).to_csv("d.csv")
    pooled, told = read("d.csv --perturbed target")
    assert is_right(pooled)
    assert "describe the samples: replicate, nCount_RNA and remarks" in told


@pytest.mark.parametrize(
    ("column", "gene", "other"),
    [
        ("feature_types", "Gene Expression", "Antibody Capture"),
        ("feature_types", "GEX", "ADT"),
        ("modality", "rna", "gdo"),
    ],
)
def test_features_that_are_no_genes_are_left_out_unless_asked_for(column, gene, other):
    data = cells(VALUES.assign(PDL1=np.arange(60) % 7, hashtag=np.arange(60) % 5))
    data.var[column] = [gene] * 7 + [other] * 2
    assert is_right(as_pooled(Study(data, perturbed="target")))
    data.write_h5ad("d.h5ad")
    pooled, told = read("d.h5ad --perturbed target --outcome PDL1 --log")
    assert pooled.labels == (*GENES, "PDL1")
    assert np.array_equal(pooled.values[:, -1], np.arange(60) % 7)
    assert f"(1 of {other}): hashtag" in told


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("s{}", "/data/run 1/s{}.Aligned.sortedByCoord.out.bam"),
        ("s{}", "quants/s{}/quant.sf"),
        ("day 3 (rep {})", "day.3..rep.{}."),
        ("{}", "X{}"),
        ("s{}", "LFQ intensity s{}"),
        ("KO_{}", "KO_{0}_S1{0}_L001"),
        ("Sample-{}", "sample_{}"),
    ],
)
def test_samples_match_under_another_tools_names(theirs, ours):
    VALUES.set_axis([ours.format(row) for row in range(60)]).T.to_csv("counts.csv")
    TARGET.set_axis(pd.Index(map(theirs.format, range(60)), name="sample"))[::-1].to_csv(
        "sheet.csv"
    )
    pooled, told = read(JOINED)
    assert is_right(pooled)
    assert "spelled differently" in told


@pytest.mark.parametrize(
    ("asked", "column"), [(IDS[1], IDS[1] + ".12"), ("MT-CO1", "MT.CO1"), ("7SK", "X7SK")]
)
def test_genes_match_under_another_tools_names(asked, column):
    STUDY.rename(columns={"STAT1": column}).replace({"target": {"STAT1": asked}}).to_csv("d.csv")
    assert read("d.csv --perturbed target")[0].perturbed == [column, "MYC"]
    pooled, told = read(f"d.csv --perturbed target --targets {asked}")
    assert pooled.perturbed == [asked, "MYC"]
    assert "spelled differently" in told


def test_a_match_that_is_not_one_to_one_is_not_made():
    frame = STUDY.rename(columns={"STAT1": "A.1", "JAK2": "A_1"})
    study = Study(frame.replace({"target": {"STAT1": "A-1"}}), perturbed="target")
    assert as_pooled(study).perturbed == ["MYC"]


@pytest.mark.parametrize("form", ["biomart", "featureCounts", "GCT"])
def test_a_column_of_symbols_names_the_genes(form):
    table = VALUES.T.set_axis(IDS)
    places = {"Chr": "1", "Start": 1, "End": 9, "Strand": "+", "Length": 9}
    top, corner, notes = {
        "biomart": ("", "ensembl_gene_id", {"hgnc_symbol": GENES, "biotype": "protein_coding"}),
        "featureCounts": ("# Program:featureCounts\n", "Geneid", places | {"gene_name": GENES}),
        "GCT": ("#1.2\n7\t60\n", "Name", {"Description": GENES}),
    }[form]
    table = pd.concat([pd.DataFrame(notes, IDS), table], axis=1).rename_axis(corner)
    Path("counts.csv").write_text(top + table.to_csv(sep="\t"))
    TARGET.to_csv("sheet.csv")
    assert is_right(read(JOINED)[0])


@pytest.mark.parametrize("place", ["rna", "whole", "gdo"])
def test_the_rna_of_a_mudata_is_read_with_labels_from_any_of_its_tables(place):
    tables = {"gdo": cells(VALUES.iloc[:, :2])[::-1].copy(), "rna": cells()}
    for key in tables.keys() - {place}:
        del tables[key].obs["target"]
    whole = TARGET if place == "whole" else TARGET[[]]
    with h5py.File("d.h5mu", "w", userblock_size=512) as file:
        write_element(file, "obs", whole)
        for key, table in tables.items():
            write_element(file, f"mod/{key}", table)
    with open("d.h5mu", "r+b") as file:
        file.write(b"MuData (format-version=0.1.0;creator=mudata)")
    assert is_right(read("d.h5mu --perturbed target")[0])
    held = SimpleNamespace(mod=tables, obs=whole, var_names=GENES)
    assert is_right(as_pooled(Study(held, perturbed="target")))


@pytest.mark.parametrize("form", ["bytes", "array", "h5sparse", "dense"])
def test_a_matrix_as_other_writers_mark_it(form):
    (anndata.AnnData(VALUES, TARGET) if form == "dense" else cells()).write_h5ad("d.h5ad")
    with h5py.File("d.h5ad", "r+") as file:
        marks = file["X"].attrs
        kind = marks.pop("encoding-type")
        if form == "h5sparse":
            marks.update(h5sparse_format="csr", h5sparse_shape=marks.pop("shape"))
        else:
            marks["encoding-type"] = np.array([kind] if form == "array" else kind, "S")
    assert is_right(read("d.h5ad --perturbed target")[0])


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
@pytest.mark.parametrize("layer", ["raw", "counts"])
def test_each_experiment_gives_its_own_layer(layer, order):
    for label, rows in STUDY.groupby("target").indices.items():
        full = cells(VALUES if label == "control" else VALUES.iloc[:, order])[rows].copy()
        data = anndata.AnnData(0 * full.X, full.obs[[]], full.var, layers={"counts": full.X})
        data.raw = full
        (data[:, :3] if layer == "raw" and order.step is None else data).copy().write_h5ad(
            f"{label}.h5ad"
        )
    pooled = read(
        f"control.h5ad --experiment STAT1=STAT1.h5ad --experiment MYC=MYC.h5ad --layer {layer}"
    )[0]
    assert pooled.labels == GENES
    assert shifts(pooled) == RIGHT


@pytest.mark.parametrize("copy", [lambda x: x, lambda x: 2 * x + 1, lambda x: 0 * x])
def test_a_gene_that_adds_nothing_is_left_out_of_the_graph_alone(copy):
    frame = STUDY.assign(PARALOGUE=copy(STUDY.GBP1))
    with pytest.warns(mecplan.MecplanWarning, match="PARALOGUE"):
        pooled = as_pooled(Study(frame, perturbed="target"))
    assert is_right(pooled)
    assert pooled.screen.labels == (*GENES, "PARALOGUE")


def test_the_paralogue_that_is_asked_about_stays():
    STUDY.assign(PDL1=STUDY.CD274).to_csv("d.csv")
    assert shifts(read("d.csv --perturbed target --outcome PDL1")[0], "PDL1") == RIGHT
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 60))).add_prefix("g")
    wide.assign(twin=wide.g3, silent=0.0).to_csv("d.csv")
    pooled, told = read("d.csv --outcome twin")
    assert set(pooled.labels) == {*wide, "twin"} - {"g3"}
    assert "twin for g3" in told


@pytest.mark.parametrize(
    "form", ["flag", "replicates", "no target measured", "in rows", "no sheet"]
)
def test_fold_changes(form):
    changes = simulate(
        {x: {x: -2} for x in GENES}, each=3 if form == "replicates" else 1, noise=0.05
    )
    changes[list(GENES)] -= 8
    line = "d.csv --perturbed target --fold-changes"
    if form == "no target measured":
        changes["target"] += "L"
    if form == "in rows":
        changes[list(GENES)].T.to_csv("d.csv")
        changes[["target"]].to_csv("sheet.csv")
        line += " --join sheet.csv --outcome CD274"
    elif form == "no sheet":
        changes.set_index(changes.pop("target") + "_KD").T.to_csv("d.csv")
        line = "d.csv --fold-changes --outcome CD274"
    else:
        changes.to_csv("d.csv")
    pooled = read(line)[0]
    assert pooled.fold_changes
    assert pooled.screen.fold_changes
    assert np.allclose(pooled.controls.means, 0)
    [rows] = (group.rows for group in pooled.groups if group.name.startswith("MYC"))
    assert pooled.values[rows, GENES.index("CD274")].mean() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("corner", ["knockout", None])
def test_genes_on_both_axes_turn_no_table_in_silence(corner):
    changes = simulate({x: {x: -2} for x in GENES}, each=1).set_index("target") - 8
    changes.drop(columns=["STAT1", "MYC"]).rename_axis(corner).to_csv("d.csv")
    pooled, told = read("d.csv --fold-changes --targets STAT1,MYC --outcome CD274")
    assert ("both the rows and the columns" in told) == (corner is None)
    assert len(pooled.labels) == (5 if corner else 7)


@pytest.mark.parametrize("heading", ["{}_KD_vs_WT", "log2FC_{}", "{}_log2FoldChange"])
def test_fold_changes_under_the_names_of_contrasts(heading):
    changes = simulate({x: {x: -2} for x in GENES}, each=1).set_index("target").T - 8
    table = changes.rename(columns=heading.format).assign(MYC_padj=0.01, baseMean_MYC=100)
    table.to_csv("d.csv")
    pooled = read("d.csv --fold-changes --outcome CD274")[0]
    found = {x.name: pooled.values[x.rows[0], GENES.index("CD274")] for x in pooled.groups}
    assert found == pytest.approx(changes.loc["CD274"].to_dict())


@pytest.mark.parametrize("form", ["index", "categories", "level"])
def test_labels_in_the_index(form, recwarn):
    frame = STUDY.astype({"target": "category"}) if form == "categories" else STUDY
    study = Study(frame.set_index("target", append=form == "level"), perturbed="target")
    assert is_right(as_pooled(study))
    assert not recwarn


def test_levels_without_replicates_are_not_taken_for_fold_changes():
    study = Study(simulate({x: {x: -2} for x in GENES}, each=1), perturbed="target")
    assert not as_screen(study).fold_changes
    with pytest.raises(InputError, match="--fold-changes"):
        as_pooled(study)


@pytest.mark.parametrize("slip", ["SECOND", "Second", "sec-ond", " second "])
def test_a_slip_in_a_covariate_makes_no_batch(slip):
    STUDY.assign(batch=["first"] * 30 + ["second"] * 29 + [slip]).to_csv("d.csv")
    pooled, told = read("d.csv --perturbed target --covariates batch")
    assert np.array_equal(pooled.covariates[:, 0], [0] * 30 + [1] * 30)
    assert pooled.covariates.shape[1] == 1
    assert ("as second" in told) == (slip != " second ")


def test_one_error_names_every_problem_of_its_kind():
    frame = STUDY.astype({"JAK2": object, "MYC": object})
    frame.loc["s3", "JAK2"], frame.loc["s5", "MYC"] = "failed", "<LOD"
    frame.to_csv("d.csv")
    with pytest.raises(
        InputError, match=r"Line 5: the column JAK2.*Line 7: the column MYC"
    ) as caught:
        read("d.csv --perturbed target")
    pooled = read(
        f"d.csv --perturbed target {advice(caught.value, '--na')} --missing drop-samples"
    )[0]
    assert np.allclose(pooled.values, VALUES.drop(["s3", "s5"]))
    STUDY.to_csv("d.csv")
    with pytest.raises(InputError, match=r"mean STAT1.*mean CD274"):
        read("d.csv --perturbed target --log --targets STAT11 --outcome CD247")
