"""Noise with labels."""

import numpy as np
import pandas as pd

GENES = ["STAT1", "JAK2", "HLA-A", "l_11", "NKX2", "CD4+"]


def noise(rows, genes=GENES, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(rows, len(genes))), columns=genes)


def screen(labels, each=12, genes=GENES):
    return noise(each * len(labels), genes).assign(target=pd.Series(list(labels) * each))
