# The public names. Editors and type checkers read this file, and so does __init__.py.

from . import plots as plots
from .analysis.results import EstimateResults as EstimateResults
from .analysis.results import Results as Results
from .analysis.results import open_results as open_results
from .analysis.simulated_tags import simulated_tags as simulated_tags
from .common.errors import IbmtagWarning as IbmtagWarning
from .common.errors import InputError as InputError
from .estimators.comparison import Comparison as Comparison
from .estimators.comparison import compare as compare
from .estimators.fitting import fit as fit
from .estimators.groups import GroupedRecaptures as GroupedRecaptures
from .estimators.in_study import DesignData as DesignData
from .estimators.in_study import RateEstimate as RateEstimate
from .estimators.models import Model as Model
from .estimators.reading.mark import write_inp as write_inp
from .estimators.reading.read import read_recaptures as read_recaptures
from .estimators.recaptures import Recaptures as Recaptures
from .estimators.registry import register_model as register_model
from .estimators.registry import simulate_recaptures as simulate_recaptures
from .estimators.result import Fit as Fit
from .estimators.spatial.continuous.data import TagHistories as TagHistories
from .estimators.spatial.continuous.reading import read_tag_histories as read_tag_histories
from .estimators.spatial.multistate.data import MultistateRecaptures as MultistateRecaptures
from .estimators.spatial.multistate.reading import read_multistate as read_multistate
from .estimators.spatial.multistate.truth import simulate_multistate as simulate_multistate
from .estimators.spatial.two_region.data import TwoRegionRecaptures as TwoRegionRecaptures
from .estimators.spatial.two_region.reading import read_two_region as read_two_region
from .fields import Fields as Fields
from .fields import open_fields as open_fields
from .simulation.tracking.tracks import track as track
from .study import Study as Study
from .study import load_study as load_study
from .tables.assessments.files import read_assessment_tags as read_assessment_tags
from .tables.assessments.files import write_assessment_tags as write_assessment_tags
from .tables.assessments.tags import AssessmentTags as AssessmentTags
from .tables.tags.programme import Programme as Programme
from .workflow.check import check as check
from .workflow.design import design as design
from .workflow.estimate import estimate as estimate
from .workflow.outputs import write_report as write_report
from .workflow.power import power as power
from .workflow.run import run as run

__version__: str
