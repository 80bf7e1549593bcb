"""A DAG that kernels can change: its parents and children, its descendants and its class."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mecplan.base.arrays import Ints
from mecplan.scoring.compiling import kernel, part
from mecplan.scoring.regression import position_of
from mecplan.scoring.score import Score


class Dag(NamedTuple):
    """Only the leading entries of a row count, so most of `children` is never touched."""

    parents: Ints
    sizes: Ints
    children: NDArray[np.int16]
    fanout: Ints
    #: A node is marked when it holds the current stamp, which is the last entry.
    marks: Ints
    queue: Ints


def new_dag(score: Score) -> Dag:
    """An empty DAG, with space for three trial sets in the last rows of `parents`."""
    width = len(score.source)
    parents = np.zeros((width + 3, 2 * score.offsets.shape[1]), np.int64)
    sizes, fanout, marks, queue = np.zeros((4, width + 1), np.int64)
    return Dag(parents, sizes[:-1], np.zeros((width, width), np.int16), fanout, marks, queue)


@part
def link(dag: Dag, cause: int, effect: int) -> None:
    """Add an arrow."""
    dag.parents[effect, dag.sizes[effect]] = cause
    dag.children[cause, dag.fanout[cause]] = effect
    dag.sizes[effect] += 1
    dag.fanout[cause] += 1


@part
def unlink(dag: Dag, cause: int, effect: int) -> None:
    """Remove an arrow."""
    at = position_of(dag.parents[effect], dag.sizes[effect], cause)
    dag.sizes[effect] -= 1
    dag.fanout[cause] -= 1
    dag.parents[effect, at] = dag.parents[effect, dag.sizes[effect]]
    for at in range(dag.fanout[cause]):
        if dag.children[cause, at] == effect:
            dag.children[cause, at] = dag.children[cause, dag.fanout[cause]]
            break


@part
def load(dag: Dag, arrows: Ints) -> None:
    """Make the DAG that of these rows of a cause and an effect."""
    for node in range(len(dag.sizes)):
        dag.sizes[node] = dag.fanout[node] = 0
    for at in range(len(arrows)):
        link(dag, arrows[at, 0], arrows[at, 1])


@part
def mark_descendants(dag: Dag, node: int) -> int:
    """Mark a node and all that it reaches, and give the stamp."""
    marks, queue = dag.marks, dag.queue
    marks[-1] += 1
    stamp, done, found = marks[-1], 0, 1
    marks[node], queue[0] = stamp, node
    while done < found:
        parent = queue[done]
        done += 1
        for at in range(dag.fanout[parent]):
            child = dag.children[parent, at]
            queue[found] = child
            found += marks[child] != stamp
            marks[child] = stamp
    return int(stamp)


@part
def sort_nodes(dag: Dag, waiting: Ints) -> None:
    """Put a topological order in `queue`."""
    found = 0
    for node in range(len(dag.sizes)):
        waiting[node], dag.queue[found] = dag.sizes[node], node
        found += not dag.sizes[node]
    for done in range(len(dag.sizes)):
        parent = dag.queue[done]
        for at in range(dag.fanout[parent]):
            child = dag.children[parent, at]
            waiting[child] -= 1
            dag.queue[found] = child
            found += not waiting[child]


@kernel
def list_class(dag: Dag, source: Ints, place: Ints, first: Ints, rows: Ints) -> int:
    """Write each arrow as a cause, an effect and whether it is undirected; give their number.

    This is Chickering's (1995) labelling. An experiment is one more parent of its target alone,
    so it compels every arrow between nodes whose `source` differs.
    """
    sort_nodes(dag, place)
    for at in range(len(dag.sizes)):
        place[dag.queue[at]] = at
    count = 0
    for node in dag.queue[: len(dag.sizes)]:
        parents, size, last = dag.parents[node], dag.sizes[node], dag.parents[node, 0]
        first[node] = count
        for at in range(size):
            last = parents[at] if place[parents[at]] > place[last] else last
            rows[count + at, 0], rows[count + at, 1], rows[count + at, 2] = parents[at], node, 1
        shared, compelled = 1, source[node] != source[last]
        for at in range(dag.sizes[last] if size else 0):
            own = position_of(parents, size, dag.parents[last, at])
            shared += own >= 0
            if not rows[first[last] + at, 2]:
                compelled |= own < 0
                if own >= 0:
                    rows[count + own, 2] = 0
        for at in range(size if compelled or shared < size else 0):
            rows[count + at, 2] = 0
        count += size
    return count
