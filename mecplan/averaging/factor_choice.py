"""How many hidden factors there are, and whether a graph with fewer would do as well."""

import itertools
from math import lgamma, log
from typing import NamedTuple

import numpy as np

from mecplan.averaging.factor_modes import (
    Mode,
    broadest,
    comparable_score,
    factor_analysis,
    find_mode,
    principal_components,
)
from mecplan.averaging.factors import FactorModel, Parameters
from mecplan.averaging.model import score_of
from mecplan.averaging.scatter import Scatter
from mecplan.averaging.settings import Hidden
from mecplan.averaging.weights import regress
from mecplan.base.arrays import Floats, Ints, Mask
from mecplan.base.errors import InputError
from mecplan.base.progress import announce
from mecplan.base.wording import counted
from mecplan.graphs.prior import Knowledge
from mecplan.scoring.paths import Arrows
from mecplan.scoring.score import Score, given_factors
from mecplan.scoring.search import OrderSearch
from mecplan.scoring.selection import TIE

#: The numbers of factors that are tried, in turn.
COUNTS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20)
#: A loading costs this share of BIC's penalty, but at least this much.
_BIC_SHARE, _LEAST_COST = 0.6, 1.3
#: Each factor must raise the log posterior by this much beyond the cost of its loadings, and the
#: first by this much more.
_MARGIN, _FIRST_MARGIN = 5.0, 10.0
#: A cluster is dense if each node has this many neighbours in it; and it is small up to this size.
_DENSE, _SMALL = 4, 30
#: Nodes are tried as hubs from this leverage on; targets, whose own rows weaken it, from less.
_HUB_LEVERAGE, _TARGET_LEVERAGE = 0.5, 1 / 3
#: A node may be a factor itself, if the score then falls by less than this and a tenth for each
#: node, which is about how far two searches differ.
_HUB_LOSS = 4.0
#: The share of the draws with the factors, if they lose at BIC's full penalty, and if measured hubs
#: fit as well. Most go to the simpler model, and enough to the other for intervals to span both.
_UNSURE_SHARE, _HUB_SHARE = 1 / 4, 1 / 16
#: The significance level, over all experiments, at which one has moved the factors.
_MOVED_LEVEL = 0.01
#: A smaller lead, at BIC's full penalty, may be the luck of the searches.
_CLEAR_LEAD = 25.0
#: Factors that lead by less than this must also beat longer searches for a graph without them.
_CLOSE = 200.0
#: In a wide table, the factors are counted on this many nodes, with searches of this length.
_SAMPLED, _SAMPLED_PASSES = 300, 4
#: Few nodes tell the factors less clearly, and their poor modes take several descents to leave.
_NARROW, _DESCENTS = 50, 3


class Choice(NamedTuple):
    """One model, or two that share the draws. None is the model without factors."""

    models: tuple[Mode | None, ...] = (None,)
    shares: tuple[float, ...] = (1.0,)
    #: The nodes that take the place of factors in the second model.
    hubs: tuple[int, ...] = ()
    #: Whether factors fitted best, but the experiments showed that they are no hidden causes.
    refuted: bool = False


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
        return None, Choice()
    passes = max(passes // 3, 1)
    copies: tuple[int, ...] = ()
    if hidden == "auto" and scatter.width > 3 * _SAMPLED // 2:
        part = scatter.select(np.linspace(0, scatter.width - 1, _SAMPLED).astype(int).tolist())
        sampled = FactorModel(part, score_of(part, Knowledge(None, {}, "data")))
        mode, sure, _ = _best_mode(sampled, hidden, most, _SAMPLED_PASSES, seed)
        if mode is None:
            return None, Choice()
        model = FactorModel(scatter, score)
        mode = find_mode(model, principal_components(model, mode.factors), passes, seed, 6)
    else:
        model = FactorModel(scatter, score)
        mode, sure, copies = _best_mode(model, hidden, most, passes, seed)
    if mode is None:
        return None, Choice()
    automatic = hidden == "auto"
    if automatic and _moved_by_experiments(model, mode.state):
        return None, Choice(refuted=True)
    hubs = _hubs(model, mode, passes, seed) if sure or model.targets else ()
    # A copy of a target is free to take up whatever the linear model misses in its experiment.
    if automatic and set(hubs).intersection(model.targets):
        return None, Choice(refuted=True)
    if not sure:
        share = _HUB_SHARE if copies else _UNSURE_SHARE
        return model, Choice((mode, None), (share, 1 - share), copies)
    if not hubs:
        return model, Choice((mode,))
    share = _HUB_SHARE if automatic else 0.5
    models = mode, _without_hubs(model, mode.state, hubs, passes, seed)
    return model, Choice(models, (share, 1 - share), hubs)


def _best_mode(
    model: FactorModel, hidden: Hidden, most: int, passes: int, seed: int
) -> tuple[Mode | None, bool, tuple[int, ...]]:
    """For this number of factors, or the best.

    Also whether factors win at BIC's full penalty, and which measured nodes they may
    merely copy.
    """
    search = OrderSearch(comparable_score(model, 0), seed, 5)
    search.run(passes)
    plain = search.sorted_arrows()
    cluster = _dense_cluster(plain)
    modes: dict[int, Mode] = {}
    nets, turns = {0: search.total}, itertools.count()

    def attempt(start: Parameters) -> None:
        mode = find_mode(model, start, passes, seed, 6, next(turns))
        net = mode.total - _cost_of_loadings(model, mode, _BIC_SHARE)
        if net > nets.get(mode.factors, -np.inf) + TIE:
            modes[mode.factors], nets[mode.factors] = mode, net

    def best() -> int:
        return max(nets, key=nets.__getitem__)

    counts = [hidden] if isinstance(hidden, int) else [count for count in COUNTS if count <= most]
    for count in counts:
        announce("Looking for hidden factors", count, counts[-1] + 1)
        attempt(principal_components(model, count))
        if count < len(cluster):
            attempt(factor_analysis(model, count, cluster))
        # A dense cluster may give way only once there are factors enough for all of it.
        if sum(tried > best() for tried in nets) >= 2 and 3 * count >= 2 * len(cluster):
            break
    if isinstance(hidden, int):
        attempt(modes[hidden].state)
        return modes[hidden], True, ()
    # A spare factor often leads past a poor mode, so go down again from above the best.
    for _ in range(_DESCENTS if model.width <= _NARROW else 1):
        for above, count in itertools.pairwise(sorted(modes, reverse=True) if best() else ()):
            if sum(count <= tried < best() for tried in nets) <= 2:
                attempt(broadest(modes[above].state, count))
    for turn in range(2):
        if 0 < nets[best()] - nets[0] < _CLOSE:  # the graph alone may just be badly searched
            search = OrderSearch(comparable_score(model, 0), seed, 5, turn)
            search.run(3 * passes)
            if search.total > nets[0]:
                nets[0], plain = search.total, search.sorted_arrows()
    if (found := modes.get(best())) is None:
        return None, False, ()
    lead = max(mode.total - _cost_of_loadings(model, mode, 1) for mode in modes.values()) - nets[0]
    return _against_plain(found, lead, plain)


def _against_plain(
    mode: Mode, lead: float, plain: Arrows
) -> tuple[Mode | None, bool, tuple[int, ...]]:
    """`lead` is that of the factors, at BIC's full penalty, over the best graph without them."""
    copied = _leverage(mode.state) > _HUB_LEVERAGE
    if lead < _CLEAR_LEAD and max(_core_numbers(plain).values(), default=0) < _DENSE:
        # A real factor leaves a dense cluster. This one is more likely a noisy hub's true level.
        return mode if copied.any() else None, False, tuple(np.flatnonzero(copied).tolist())
    copied &= _compelled_sources(plain, len(copied))
    return mode, lead > 0, tuple(np.flatnonzero(copied).tolist())


def _core_numbers(arrows: Arrows) -> dict[int, int]:
    import networkx as nx

    return dict(nx.core_number(nx.Graph(arrows.tolist())))


def _compelled_sources(arrows: Arrows, width: int) -> Mask:
    """The nodes with children, and with no parents in any DAG of the class."""
    (causes, effects), nodes = arrows.T, np.arange(width)
    parents = np.bincount(effects, minlength=width)
    reversible = np.isin(nodes, causes[parents[effects] == 1])
    return np.asarray((parents == 0) & np.isin(nodes, causes) & ~reversible)


def _dense_cluster(arrows: Arrows) -> Ints:
    """The graph's densest core, if it is dense and small: what a factor on few nodes leaves."""
    depth = _core_numbers(arrows)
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
    return _FIRST_MARGIN + count * _MARGIN + min(map(cost, range(least, width + 1)))


def _moved_by_experiments(model: FactorModel, state: Parameters) -> bool:
    """Hotelling's test for each experiment. A factor that responds to a target is no root cause."""
    from scipy.special import fdtrc

    rows, count = model.rows, state.loadings.shape[1]
    tested, freedom = model.aimed[rows.groups[rows.first_mean :]].any(axis=1), rows.contrasts.sum()
    if not tested.any() or freedom <= count:
        return False
    within, means = np.split(model.scores(state), [rows.first_mean])
    precision = np.linalg.pinv(within.T @ within, hermitian=True)
    largest = (means[tested] @ precision * means[tested]).sum(axis=1).max()
    left = freedom - count + 1
    return bool(fdtrc(count, left, largest * left / count) * tested.sum() < _MOVED_LEVEL)


def _hubs(model: FactorModel, mode: Mode, passes: int, seed: int) -> tuple[int, ...]:
    """A factor that a node measures without error cannot be told from that node as a hub."""
    state, leverage, hubs = mode.state, _leverage(mode.state), []
    least = np.where(np.isin(range(model.width), model.targets), _TARGET_LEVERAGE, _HUB_LEVERAGE)
    suspects = [node for node in np.argsort(-leverage).tolist() if leverage[node] > least[node]]
    for node in suspects[: mode.factors]:
        precisions = state.precisions.copy()  # EM keeps a node's own noise near zero, once it is
        precisions[node] = max(precisions[node], 1e4 / (state.loadings[node] ** 2).sum())
        pinned = find_mode(model, state._replace(precisions=precisions), passes, seed, 8)
        loss = mode.total - pinned.total
        if loss < _HUB_LOSS + model.width / 10 and _leverage(pinned.state)[node] > 0.99:
            hubs.append(node)
    return tuple(hubs)


def _without_hubs(
    model: FactorModel, state: Parameters, hubs: tuple[int, ...], passes: int, seed: int
) -> Mode | None:
    """The mode in which these nodes take the place of as many factors."""
    if len(hubs) == state.loadings.shape[1]:
        return None
    others = np.linalg.svd(state.loadings[list(hubs)])[2][len(hubs) :].T
    return find_mode(model, state._replace(loadings=state.loadings @ others), passes, seed, 7)


def _leverage(state: Parameters) -> Floats:
    """How nearly each node alone determines some direction of the factors, from 0 to 1."""
    weighted = state.loadings * np.sqrt(state.precisions)[:, None]
    inverse = np.linalg.inv(np.eye(weighted.shape[1]) + weighted.T @ weighted)
    return np.asarray((weighted @ inverse * weighted).sum(axis=1))
