"""A small pathway with known effects, and a way to read it as the command does."""

import shlex
import warnings
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd

from mecplan.cli import tables
from mecplan.cli.inputs import split_names
from mecplan.cli.options import Common
from mecplan.cli.table_options import FullPreparing, Reading, Studying
from mecplan.cli.terminal import Terminal
from mecplan.tables.pooled import as_pooled

SAMPLES = Path(__file__).parents[1] / "samples" / "faults"
PARENTS = {
    "JAK2": {},
    "STAT1": {"JAK2": 0.8},
    "IRF1": {"STAT1": 0.7},
    "MYC": {},
    "GBP1": {"STAT1": 0.9},
    "CD274": {"IRF1": 0.6, "MYC": -0.5},
    "ACTB": {},
}
GENES = tuple(PARENTS)
#: The effects on CD274, and the usual experiments.
EFFECTS = {"STAT1": 0.42, "MYC": -0.5}
USUAL = {"control": {}, "STAT1": {"STAT1": -2}, "MYC": {"MYC": -2}}


def simulate(experiments=USUAL, each=20, noise=0.2, seed=0):
    """Rows around 8, with each label's shifts, and a last column `target`."""
    rng, labels = np.random.default_rng(seed), [*experiments] * each
    levels = {}
    for gene, parents in PARENTS.items():
        levels[gene] = rng.normal(0, noise, len(labels))
        levels[gene] += [experiments[label].get(gene, 0) for label in labels]
        levels[gene] += sum(weight * levels[parent] for parent, weight in parents.items())
    names = pd.Index([f"s{row}" for row in range(len(labels))], name="sample")
    return (8 + pd.DataFrame(levels, names)).assign(target=labels)


def read(line):
    """The pooled data that a command's arguments stand for, and the warnings as one text."""
    path, *words = shlex.split(line)
    given = {}
    while words:
        key = words.pop(0)[2:].replace("-", "_")
        value = words.pop(0) if words and not words[0].startswith("--") else True
        given.setdefault(key, []).append(value)
    asked = split_names([*given.pop("targets", []), *given.pop("outcome", [])])
    groups = [
        group(
            **{
                field.name: given.pop(field.name)[slice(None) if "list" in str(field.type) else 0]
                for field in fields(group)
                if field.name in given
            }
        )
        for group in (Reading, FullPreparing, Studying)
    ]
    assert not given
    with warnings.catch_warnings(record=True, action="always") as caught:
        pooled = as_pooled(tables.load_data(path, *groups, Common(), Terminal(False, True), asked))
    return pooled, "\n".join(dict.fromkeys(str(entry.message) for entry in caught))


def shifts(pooled, gene="CD274"):
    """Each experiment's plain mean of a gene, less that of the controls."""
    column = pooled.values[:, pooled.labels.index(gene)]
    control, *others = pooled.groups
    assert control.is_control
    return {x.name: column[x.rows].mean() - column[control.rows].mean() for x in others}


def advice(text, option):
    """The options that a message advises, from `option` on."""
    rest = str(text)[str(text).index(f"say {option}") + 4 :]
    return rest.split(" (in Python")[0].split("; if")[0].split(". ")[0].split(".\n")[0].rstrip(".")
