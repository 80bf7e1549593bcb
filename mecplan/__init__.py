"""Joint causal effects and experiment plans from observational data.

The names in `__all__` are the public interface; every submodule is private. Each name is imported
when it is first used, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "analysis": ["Analysis", "analyze"],
    "counting.members": ["count", "dags", "root_sizes", "rooted", "sample"],
    "counting.parents": ["parent_sets"],
    "design.planner": ["expected_resolved", "plan"],
    "design.results": ["Estimate", "Plan"],
    "design.updating": ["update"],
    "effects.ida": ["joint_ida"],
    "effects.ranking": ["rank_causes"],
    "effects.results": ["Effects"],
    "errors": [
        "InputError",
        "InvalidGraphError",
        "LimitError",
        "MecplanError",
        "MecplanWarning",
        "PriorConflictError",
    ],
    "estimators": ["JointIDA"],
    "formats.graph_files": ["read_graph", "write_graph"],
    "formats.prior_file": ["read_prior"],
    "formats.table_files": ["read_table"],
    "graphs.equivalence": ["essential_graph"],
    "graphs.generators": ["random_chordal_graph"],
    "graphs.graph": ["Graph"],
    "graphs.prior": ["Prior"],
    "learning.learner": ["learn"],
    "learning.repairing": ["repair"],
    "learning.structure": ["Structure"],
    "tables.table": ["Covariance"],
}

if TYPE_CHECKING:
    from mecplan.analysis import Analysis, analyze
    from mecplan.counting.members import count, dags, root_sizes, rooted, sample
    from mecplan.counting.parents import parent_sets
    from mecplan.design.planner import expected_resolved, plan
    from mecplan.design.results import Estimate, Plan
    from mecplan.design.updating import update
    from mecplan.effects.ida import joint_ida
    from mecplan.effects.ranking import rank_causes
    from mecplan.effects.results import Effects
    from mecplan.errors import (
        InputError,
        InvalidGraphError,
        LimitError,
        MecplanError,
        MecplanWarning,
        PriorConflictError,
    )
    from mecplan.estimators import JointIDA
    from mecplan.formats.graph_files import read_graph, write_graph
    from mecplan.formats.prior_file import read_prior
    from mecplan.formats.table_files import read_table
    from mecplan.graphs.equivalence import essential_graph
    from mecplan.graphs.generators import random_chordal_graph
    from mecplan.graphs.graph import Graph
    from mecplan.graphs.prior import Prior
    from mecplan.learning.learner import learn
    from mecplan.learning.repairing import repair
    from mecplan.learning.structure import Structure
    from mecplan.tables.table import Covariance
else:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"mecplan.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'mecplan' has no attribute {name!r}")


__all__ = [
    "Analysis",
    "Covariance",
    "Effects",
    "Estimate",
    "Graph",
    "InputError",
    "InvalidGraphError",
    "JointIDA",
    "LimitError",
    "MecplanError",
    "MecplanWarning",
    "Plan",
    "Prior",
    "PriorConflictError",
    "Structure",
    "analyze",
    "count",
    "dags",
    "essential_graph",
    "expected_resolved",
    "joint_ida",
    "learn",
    "parent_sets",
    "plan",
    "random_chordal_graph",
    "rank_causes",
    "read_graph",
    "read_prior",
    "read_table",
    "repair",
    "root_sizes",
    "rooted",
    "sample",
    "update",
    "write_graph",
]


def __dir__() -> list[str]:
    return list(__all__)
