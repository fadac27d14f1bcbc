"""What the samplers share. Other packages import it from here and nowhere else.

README.md, beside this file, says how to write a sampler.
"""

from refimpl._engine.chains.chain import Chain, History, Plain, Sampler
from refimpl._engine.chains.driver import drive
from refimpl._engine.chains.plan import Options, Plan, StartLike, make_plan
from refimpl._engine.chains.run import Run, bounds_of, load, read_only
from refimpl._engine.diagnostics.convergence import Convergence, ConvergenceWarning
from refimpl._engine.diagnostics.layout import Draws, as_draws, read_draws
from refimpl._engine.diagnostics.problems import find_improper
from refimpl._engine.diagnostics.statistics import (
    autocorrelation,
    ess,
    mcse,
    r_minus_one,
    rhat,
)
from refimpl._engine.diagnostics.textbook import (
    autocovariance,
    calibration_ranks,
    effective_size,
    gelman_rubin,
    r_minus_one_of_limits,
    rank_normalize,
    split_chains,
)
from refimpl._engine.diagnostics.textbook import r_minus_one as textbook_r_minus_one
from refimpl._engine.moves.adaptation import learn_factor, require_proper
from refimpl._engine.moves.delayed_acceptance import (
    Candidate,
    DelayedAcceptance,
    SurrogateWarning,
    is_stalled,
)
from refimpl._engine.moves.random_walk import (
    Density,
    WalkState,
    WalkTuning,
    random_walk,
)
from refimpl._engine.moves.surrogate_options import (
    SurrogateState,
    SurrogateTuning,
    saved_steps,
    surrogate_options,
)
from refimpl._engine.moves.width_search import WidthSearch, first_searches, found_widths
from refimpl._engine.parameters.bounds import Bounds, BoundsLike
from refimpl._engine.parameters.covariance import (
    CovarianceLike,
    as_covariance,
    as_factor,
)
from refimpl._engine.parameters.density import as_log_density, call_density
from refimpl._engine.parameters.names import as_list, as_names, by_label, positions
from refimpl._engine.storage.archive import as_destination, as_path
from refimpl._engine.storage.archive import read as read_archive
from refimpl._engine.storage.archive import write as write_archive
from refimpl._engine.weighted.defended import Defended
from refimpl._engine.weighted.draws import WeightedDraws
from refimpl._engine.weighted.importance import ImportanceSampler
from refimpl._engine.weighted.laplace import axis_width, laplace, lower_factor
from refimpl._engine.weighted.prior import Prior, PriorLike
from refimpl._engine.weighted.rounds import (
    Round,
    better,
    cheap_round,
    improve,
    require_room,
    round_size,
    strays,
    weighted_round,
)
from refimpl._engine.weighted.scouts import recover_modes
from refimpl._engine.weighted.student import Student
from refimpl._engine.weighted.summaries import (
    is_weighted,
    normal_limit,
    weighted_quantile,
    weighted_summary,
    weights_ess,
)
from refimpl._engine.weighted.tempered import TemperedDraws
from refimpl._engine.weighted.tempering import BudgetSpent, Likelihood, Tempering
from refimpl._engine.weighted.textbook import (
    importance_weights,
    move_particles,
    next_temperature,
    pareto_shape,
    systematic_resample,
    tempered_smc,
)

__all__ = [
    "Bounds",
    "BoundsLike",
    "BudgetSpent",
    "Candidate",
    "Chain",
    "Convergence",
    "ConvergenceWarning",
    "CovarianceLike",
    "Defended",
    "DelayedAcceptance",
    "Density",
    "Draws",
    "History",
    "ImportanceSampler",
    "Likelihood",
    "Options",
    "Plain",
    "Plan",
    "Prior",
    "PriorLike",
    "Round",
    "Run",
    "Sampler",
    "StartLike",
    "Student",
    "SurrogateState",
    "SurrogateTuning",
    "SurrogateWarning",
    "TemperedDraws",
    "Tempering",
    "WalkState",
    "WalkTuning",
    "WeightedDraws",
    "WidthSearch",
    "as_covariance",
    "as_destination",
    "as_draws",
    "as_factor",
    "as_list",
    "as_log_density",
    "as_names",
    "as_path",
    "autocorrelation",
    "autocovariance",
    "axis_width",
    "better",
    "bounds_of",
    "by_label",
    "calibration_ranks",
    "call_density",
    "cheap_round",
    "drive",
    "effective_size",
    "ess",
    "find_improper",
    "first_searches",
    "found_widths",
    "gelman_rubin",
    "importance_weights",
    "improve",
    "is_stalled",
    "is_weighted",
    "laplace",
    "learn_factor",
    "load",
    "lower_factor",
    "make_plan",
    "mcse",
    "move_particles",
    "next_temperature",
    "normal_limit",
    "pareto_shape",
    "positions",
    "r_minus_one",
    "r_minus_one_of_limits",
    "random_walk",
    "rank_normalize",
    "read_archive",
    "read_draws",
    "read_only",
    "recover_modes",
    "require_proper",
    "require_room",
    "rhat",
    "round_size",
    "saved_steps",
    "split_chains",
    "strays",
    "surrogate_options",
    "systematic_resample",
    "tempered_smc",
    "textbook_r_minus_one",
    "weighted_quantile",
    "weights_ess",
    "weighted_round",
    "weighted_summary",
    "write_archive",
]
