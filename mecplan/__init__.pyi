"""The public names: type checkers read them here, and so does `__init__.py`."""

from . import datasets as datasets
from .analysis.pipeline import analyze as analyze
from .analysis.results import Analysis as Analysis
from .averaging.inference import posterior as posterior
from .averaging.results import Posterior as Posterior
from .averaging.saving import read_posterior as read_posterior
from .base.errors import InputError as InputError
from .base.errors import InvalidGraphError as InvalidGraphError
from .base.errors import LimitError as LimitError
from .base.errors import MecplanError as MecplanError
from .base.errors import MecplanWarning as MecplanWarning
from .base.errors import PriorConflictError as PriorConflictError
from .counting.members import count as count
from .counting.members import dags as dags
from .counting.members import root_sizes as root_sizes
from .counting.members import rooted as rooted
from .counting.members import sample as sample
from .counting.parents import parent_sets as parent_sets
from .design.planner import expected_resolved as expected_resolved
from .design.planner import plan as plan
from .design.results import Estimate as Estimate
from .design.results import Plan as Plan
from .effects.checking import check as check
from .effects.ida import joint_ida as joint_ida
from .effects.predicting import predict as predict
from .effects.ranking import rank_causes as rank_causes
from .effects.results import Effects as Effects
from .estimators import JointIDA as JointIDA
from .formats.graphs.graph_files import read_graph as read_graph
from .formats.graphs.graph_files import write_graph as write_graph
from .formats.prior_file import read_prior as read_prior
from .formats.tables.table_files import read_table as read_table
from .graphs.equivalence import essential_graph as essential_graph
from .graphs.generators import random_chordal_graph as random_chordal_graph
from .graphs.graph import Graph as Graph
from .graphs.prior import Prior as Prior
from .learning.learner import learn as learn
from .learning.repairing import repair as repair
from .learning.structure import Structure as Structure
from .learning.update.orienting import update as update
from .responses.check import Check as Check
from .responses.results import Responses as Responses
from .tables.study import Study as Study
from .tables.table import Covariance as Covariance

__version__: str
