"""The public names: type checkers read them here, and so does `__init__.py`."""

from mecplan.analysis.pipeline import analyze as analyze
from mecplan.analysis.results import Analysis as Analysis
from mecplan.averaging.inference import posterior as posterior
from mecplan.averaging.results import Posterior as Posterior
from mecplan.base.errors import InputError as InputError
from mecplan.base.errors import InvalidGraphError as InvalidGraphError
from mecplan.base.errors import LimitError as LimitError
from mecplan.base.errors import MecplanError as MecplanError
from mecplan.base.errors import MecplanWarning as MecplanWarning
from mecplan.base.errors import PriorConflictError as PriorConflictError
from mecplan.counting.members import count as count
from mecplan.counting.members import dags as dags
from mecplan.counting.members import root_sizes as root_sizes
from mecplan.counting.members import rooted as rooted
from mecplan.counting.members import sample as sample
from mecplan.counting.parents import parent_sets as parent_sets
from mecplan.design.planner import expected_resolved as expected_resolved
from mecplan.design.planner import plan as plan
from mecplan.design.results import Estimate as Estimate
from mecplan.design.results import Plan as Plan
from mecplan.design.updating import update as update
from mecplan.effects.checking import Check as Check
from mecplan.effects.checking import check as check
from mecplan.effects.ida import joint_ida as joint_ida
from mecplan.effects.ranking import rank_causes as rank_causes
from mecplan.effects.results import Effects as Effects
from mecplan.estimators import JointIDA as JointIDA
from mecplan.formats.graphs.graph_files import read_graph as read_graph
from mecplan.formats.graphs.graph_files import write_graph as write_graph
from mecplan.formats.prior_file import read_prior as read_prior
from mecplan.formats.tables.table_files import read_table as read_table
from mecplan.graphs.equivalence import essential_graph as essential_graph
from mecplan.graphs.generators import random_chordal_graph as random_chordal_graph
from mecplan.graphs.graph import Graph as Graph
from mecplan.graphs.prior import Prior as Prior
from mecplan.learning.learner import learn as learn
from mecplan.learning.repairing import repair as repair
from mecplan.learning.structure import Structure as Structure
from mecplan.tables.study import Study as Study
from mecplan.tables.table import Covariance as Covariance

__version__: str
