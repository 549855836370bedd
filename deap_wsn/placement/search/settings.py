"""Choosing the search settings for a problem, from the properties of its models.

The searches read a `SearchSettings`, and never those properties themselves. So if a new model needs
different treatment, only `settings_for` changes.

Three terms recur. A *seed* is an initial individual that a local search has improved. *Standard*
coverage is the paper's: binary discs, k = 1, no shadows and a uniform area. Any other coverage has
deep local optima. A *pass* is a short annealing of a few neighbouring nodes.
"""

from dataclasses import dataclass
from typing import NamedTuple

from deap_wsn._names import OBJECTIVES
from deap_wsn.network.energy.energy_model import Energy
from deap_wsn.network.sensing.sensing_model import Sensing
from deap_wsn.placement.search.patches import LARGE

# Children per generation, as a fraction of the population. Children take time from local searches.
OFFSPRING_SHARE = 0.25
# The fraction of the initial population that is seeded, if seeding is expensive.
FRONT_SEED_SHARE = 0.3  # in general, so that the seeds span a Pareto front
SINGLE_OBJECTIVE_SEED_SHARE = 0.05  # for a large network with one objective, whose seeds are alike
# A seed starts from randomly perturbed positions. In a large network that improves a few parts and
# worsens many others, so the perturbation is scaled down by this factor.
LARGE_PERTURBATION = 0.05

# Annealing steps per node. The trade-offs that tend to give the chosen plan get the most steps.
SCORE_STEPS = 200  # for the best Score
FRONT_STEPS = 40  # for the other trade-offs between coverage and energy
GRADIENT_FREE_STEPS = 600  # instead of those two, if the energy model has no gradient
COVERAGE_STEPS = 200  # for coverage alone
HARD_COVERAGE_STEPS = 280  # instead, for a large network, `max_moves` or a non-standard coverage
LOCAL_OPTIMA_FACTOR = 4.0  # the factor on all these steps for a non-standard coverage
PASS_STEPS = 250  # for one pass

# If coverage jumps with each target, the start temperature is at least this share of one jump.
JUMP_TEMPERATURE = 0.2
NEGLIGIBLE_COVERAGE = 5e-5  # The four decimals of a report cannot show a smaller change.


class Aims(NamedTuple):
    """The objectives and constraints of a search. The default, for `place`, is maximum coverage."""

    objectives: tuple[str, ...] = ("coverage",)
    min_coverage: float | None = None
    has_user_objective: bool = False
    has_budget: bool = False  # whether the total travel or the number of moves is limited
    limits_movers: bool = False  # whether the number of moves is limited
    has_error: bool = False  # whether plans must allow for a position error
    # whether energy is an objective, but a battery runs out in every plan
    is_hopeless: bool = False


FOR_COVERAGE = Aims()


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """The choices that the hybrid, the local searches and `place` follow for one problem."""

    aims: Aims
    is_large: bool  # whether the network is annealed in patches, and not as a whole

    # The hybrid's operators.
    # Children per generation, as a fraction of the population; there is always at least one. None
    # means a whole population of children, as in the paper.
    offspring_share: float | None
    varies_locally: bool  # whether a child differs from its parent in a few nodes only
    seed_share: float  # the fraction of the initial population that local searches improve
    perturbation: float  # a factor on the random moves that a seed starts from
    weighs_all_objectives: bool  # whether the front trades coverage, energy and travel together
    negligible_coverage: float  # the smallest gain in coverage that is worth any travel

    # Which local searches run, and in which order.
    anneals_seeds_first: bool  # true if no gradient leads to a distant zone, or to k-coverage
    anneals_for_coverage: bool  # true if coverage jumps, which a descent only approximates
    descends_after_annealing: bool  # whether a refinement for coverage alone ends with a descent
    descends_on_energy: bool  # false if the energy costs jump, so that only annealing follows them
    samples_coverage: bool  # whether the coverage is evaluated in draws of the position error
    samples_energy: bool  # whether the annealing evaluates the batteries in such draws

    # The descent.
    corrects_surrogate: bool  # whether the descent follows a surrogate, and corrects for its error
    has_shadows: bool  # whether walls block sensing, so that a node inside one senses nothing

    # The annealing. The numbers of steps are per node.
    has_deep_local_optima: bool  # These need a high start temperature.
    coverage_steps: float  # for coverage alone
    score_steps: float  # for the best Score
    front_steps: float  # for the other trade-offs between coverage and energy
    pass_steps: float | None  # if not None, coverage is annealed in passes
    min_start_temperature: float  # in m²
    # True if the tracker is too coarse to tell whether an annealing has gained. Its result is then
    # always kept, and the descent that follows decides.
    defers_acceptance: bool

    # `place`.
    is_binary: bool  # whether detection is all or nothing, so that a 0-1 coverage matrix is exact
    can_certify_full_coverage: bool  # whether finding no gap proves that the coverage is complete


def settings_for(
    sensing: Sensing, energy: Energy | None = None, aims: Aims = FOR_COVERAGE
) -> SearchSettings:
    """Return the settings for a problem with these models and aims. `place` has no energy model."""
    has_gradient = energy is not None and energy.has_gradient
    is_large, is_stepped = len(sensing.ranges) > LARGE, sensing.step_area > 0
    samples_coverage = aims.has_error and aims.min_coverage != 1  # Coverage 1 has an exact margin.
    is_expensive = is_large or samples_coverage or not sensing.is_standard
    has_jumping_objective = "energy" in aims.objectives and not has_gradient

    # Random variation seldom improves a locally optimal plan, so few children are bred. But the
    # local searches ignore user-defined objectives, and only variation can improve those.
    offspring_share, seed_share = None, 1.0
    if not aims.has_user_objective:
        offspring_share = 0.0 if is_expensive else OFFSPRING_SHARE
        if is_large and len(aims.objectives) == 1:
            seed_share = SINGLE_OBJECTIVE_SEED_SHARE
        elif is_large or sensing.has_coarse_tracker or samples_coverage:
            seed_share = FRONT_SEED_SHARE

    coverage_steps, score_steps, front_steps = _steps(sensing, energy, is_large, aims)
    has_passes = not (sensing.is_standard or aims.has_budget or is_large)
    return SearchSettings(
        aims=aims,
        is_large=is_large,
        offspring_share=offspring_share,
        # In these cases, a local search could not repair a child in which every node has changed.
        varies_locally=(is_expensive or has_jumping_objective) and not aims.has_user_objective,
        seed_share=seed_share,
        perturbation=LARGE_PERTURBATION if is_large else 1.0,
        weighs_all_objectives=set(OBJECTIVES) <= set(aims.objectives) and aims.min_coverage is None,
        negligible_coverage=max(NEGLIGIBLE_COVERAGE, sensing.error),
        anneals_seeds_first=not (sensing.is_standard or is_stepped),
        anneals_for_coverage=is_stepped,
        descends_after_annealing=not is_stepped and (sensing.has_coarse_tracker or not is_large),
        descends_on_energy=has_gradient,
        samples_coverage=samples_coverage,
        # Smooth energy costs hardly change under a position error, so they need no draws.
        samples_energy=aims.has_error and not has_gradient,
        corrects_surrogate=not sensing.is_exact,
        has_shadows=sensing.has_shadows,
        has_deep_local_optima=not sensing.is_standard,
        coverage_steps=coverage_steps,
        score_steps=score_steps,
        front_steps=front_steps,
        # A quick tracker gets longer passes. A slow one gets fewer passes, not shorter ones.
        pass_steps=PASS_STEPS / min(sensing.tracking_effort, 1.0) if has_passes else None,
        min_start_temperature=JUMP_TEMPERATURE * sensing.step_area,
        defers_acceptance=sensing.has_coarse_tracker,
        is_binary=sensing.is_binary,
        can_certify_full_coverage=sensing.finds_every_gap,
    )


def _steps(sensing: Sensing, energy: Energy | None, is_large: bool, aims: Aims) -> list[float]:
    """Return the annealing steps per node: for coverage alone, for the Score, and for the front."""
    is_hard = is_large or aims.limits_movers or not sensing.is_standard
    for_coverage: float = HARD_COVERAGE_STEPS if is_hard else COVERAGE_STEPS
    usual = (
        (SCORE_STEPS, FRONT_STEPS) if energy and energy.has_gradient else (GRADIENT_FREE_STEPS,) * 2
    )
    with_energy = [steps / (energy.tracking_effort if energy else 1) for steps in usual]
    if not sensing.is_standard:
        for_coverage *= LOCAL_OPTIMA_FACTOR / sensing.tracking_effort
        # Tracking the batteries takes its time, however quick the sensing model is.
        factor = LOCAL_OPTIMA_FACTOR / max(sensing.tracking_effort, 1.0)
        with_energy = [steps * factor for steps in with_energy]
    return [for_coverage, *with_energy]
