"""How many hidden factors there are, and whether a graph with fewer would do as well."""

from math import lgamma, log
from typing import NamedTuple

import networkx as nx
import numpy as np

from mecplan.averaging.factor_modes import (
    Mode,
    climb,
    comparable_score,
    factor_analysis,
    maximise,
    principal_components,
)
from mecplan.averaging.factors import FactorModel, Parameters
from mecplan.averaging.scatter import Scatter
from mecplan.averaging.settings import Hidden
from mecplan.averaging.weights import regress
from mecplan.base.arrays import Ints
from mecplan.base.errors import InputError
from mecplan.base.progress import announce
from mecplan.base.wording import counted
from mecplan.scoring.paths import Arrows
from mecplan.scoring.score import Score, given_factors
from mecplan.scoring.search import OrderSearch

#: The numbers of factors that are tried, in turn.
COUNTS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20)
#: A loading costs this share of BIC's penalty, but at least this much.
_BIC_SHARE, _LEAST_COST = 0.6, 1.3
#: Each factor must raise the log posterior by this much beyond the cost of its loadings.
_MARGIN = 5.0
#: A cluster is dense if each node has this many neighbours in it; and it is small up to this size.
_DENSE, _SMALL = 4, 30
#: A node may be a factor itself, if the log likelihood falls by less than this when it is.
_HUB_LOSS = 4.0


class Choice(NamedTuple):
    """The models that share the draws equally. None is the model without factors."""

    models: tuple[Mode | None, ...]
    #: The nodes that take the place of factors in the second model.
    hubs: tuple[int, ...] = ()


def choose_model(
    scatter: Scatter, score: Score, hidden: Hidden, passes: int, seed: int
) -> tuple[FactorModel | None, Choice]:
    """The factors that `hidden` asks for. `passes` is the length of the chains' own searches."""
    most = int(min((scatter.width - 1) // 2, score.freedom[0] // 4))
    if isinstance(hidden, int) and hidden > most:
        raise InputError(
            f"These data can hold at most {counted(most, 'hidden factor')}, not {hidden}: each "
            'needs two variables and four samples. Ask for fewer, or for "auto" (--hidden).'
        )
    if hidden == "auto":
        most = min(most, scatter.width // 4)
    if not hidden or not most:
        return None, Choice((None,))
    model = FactorModel(scatter, score)
    choice = _choose(model, hidden, most, max(passes // 3, 2), seed)
    return (model if choice.models[0] else None), choice


def _choose(model: FactorModel, hidden: Hidden, most: int, passes: int, seed: int) -> Choice:
    """The best mode, for this number of factors or the best number, and any rival."""
    search = OrderSearch(comparable_score(model, 0), seed, 5)
    search.run(passes)
    cluster = _dense_cluster(search.sorted_arrows())

    def mode_for(count: int) -> Mode:
        starts = [principal_components(model, count)]
        if count < len(cluster):
            starts.append(factor_analysis(model, count, cluster))
        modes = [climb(model, start, passes, seed, 6, count) for start in starts]
        return max(modes, key=lambda mode: round(mode.total, 3))

    if isinstance(hidden, int):
        return _with_hubs(model, mode_for(hidden), passes, seed)
    best, top, misses, sure = None, search.total, 0, False
    for count in (count for count in COUNTS if count <= most):
        announce("Looking for hidden factors", count, most + 1)
        mode = mode_for(count)
        net = mode.total - _cost_of_loadings(model, mode, _BIC_SHARE)
        sure |= mode.total - _cost_of_loadings(model, mode, 1) > search.total
        best, top, misses = (mode, net, 0) if net > top else (best, top, misses + 1)
        # A dense cluster may give way only once there are factors enough for all of it.
        if misses >= 2 and (best or 3 * count >= 2 * len(cluster)):
            break
    if best is None:
        return Choice((None,))
    return _with_hubs(model, best, passes, seed) if sure else Choice((best, None))


def _dense_cluster(arrows: Arrows) -> Ints:
    """The graph's densest core, if it is dense and small: what a factor on few nodes leaves."""
    depth = nx.core_number(nx.Graph(arrows.tolist()))
    deepest = max([_DENSE, *depth.values()])
    nodes = sorted(node for node in depth if depth[node] == deepest)
    return np.array(nodes if len(nodes) <= _SMALL else [], np.int64)


def _cost_of_loadings(model: FactorModel, mode: Mode, bic_share: float) -> float:
    """The penalty on the factors. Nodes that gain too little from them may go without."""
    score, count, width = model.score, mode.factors, model.width
    rows, arrows = score.freedom[0], mode.state.arrows
    each = max(bic_share * log(rows) / 2, _LEAST_COST) * rows / (rows - count)
    given = given_factors(score, mode.imputed.products, copy=False)
    ratios = (regress(score, arrows).squares + 1e-9) / (regress(given, arrows).squares + 1e-9)
    lost = np.cumsum([0, *np.sort(score.freedom[score.source] / 2 * np.log(ratios))])

    def cost(loaded: int) -> float:
        subsets = lgamma(width + 1) - lgamma(loaded + 1) - lgamma(width - loaded + 1)
        return float(each * count * (loaded - (count - 1) / 2) + lost[width - loaded] + subsets)

    least = min(max(width // 4, count + 3), width)
    return count * _MARGIN + min(map(cost, range(least, width + 1)))


def _with_hubs(model: FactorModel, mode: Mode, passes: int, seed: int) -> Choice:
    """A factor that a node measures without error cannot be told from that node as a hub."""
    state = mode.state
    weighted = state.loadings * np.sqrt(state.precisions)[:, None]
    leverage = (
        weighted @ np.linalg.inv(np.eye(mode.factors) + weighted.T @ weighted) * weighted
    ).sum(axis=1)
    likely = [
        node for node in np.argsort(-leverage)[: mode.factors].tolist() if leverage[node] > 0.5
    ]
    hubs = [node for node in likely if _loss_as_hub(model, mode, node) < _HUB_LOSS]
    if not hubs:
        return Choice((mode,))
    if len(hubs) == mode.factors:
        return Choice((mode, None), tuple(hubs))
    others = np.linalg.svd(state.loadings[hubs])[2][len(hubs) :].T
    rival = climb(model, state._replace(loadings=state.loadings @ others), passes, seed, 7)
    return Choice((mode, rival), tuple(hubs))


def _loss_as_hub(model: FactorModel, mode: Mode, node: int) -> float:
    """How far the log likelihood falls if the node's own noise is near zero, where EM keeps it."""
    score, state = comparable_score(model, mode.factors), mode.state

    def likelihood(start: Parameters) -> float:
        imputed = maximise(model, score, model.impute(start), state.arrows, 12)[1]
        squares = regress(given_factors(score, imputed.products, copy=False), state.arrows).squares
        return float(imputed.entropy - score.freedom[score.source] @ np.log(squares + 1e-12) / 2)

    precisions = state.precisions.copy()
    precisions[node] = max(precisions[node], 1e4 / (state.loadings[node] ** 2).sum())
    return likelihood(state) - likelihood(state._replace(precisions=precisions))
