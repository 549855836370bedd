"""The one place that decides how a problem is searched, from the traits of its models.

The searches read a `SearchSettings`, and never the traits themselves. So a new model that needs
another treatment changes `settings_for`, and no search.
"""

from dataclasses import dataclass
from typing import NamedTuple

from deap_wsn._names import OBJECTIVES
from deap_wsn.network.energy.energy_model import Energy
from deap_wsn.network.sensing.sensing_model import Sensing
from deap_wsn.placement.search.patches import LARGE

OFFSPRING = 0.25  # Children per individual. More of them leave less time for the local searches.
# Where seeding is expensive, only this share of the population is seeded: for a Pareto front, and
# for a large network with one objective, whose seeds would all come out alike.
SEEDS_FOR_A_FRONT, SEEDS_FOR_ONE_OBJECTIVE = 0.3, 0.05
LARGE_PERTURBATION = 0.05  # In a large network, a full one would harm more places than it helps.

# Annealing steps for each node. Most go to the trade-offs that the chosen plan tends to come from.
SCORE_STEPS, COVERAGE_STEPS, FRONT_STEPS, GRADIENT_FREE_STEPS = 200, 200, 40, 600
HARD_COVERAGE_STEPS = 280  # if no descent follows, or if the search also chooses which nodes move
BARRIER_FACTOR = 4.0  # on those steps, where good plans lie behind barriers
ROUND_STEPS = 250  # for each node, in one round of an annealing that works in rounds
STEP_TEMPERATURE = 0.2  # An annealing starts no cooler than this share of one target's value.
INVISIBLE_COVERAGE = 5e-5  # The four decimals of a report cannot show a smaller change.


class Aims(NamedTuple):
    """What is asked of a search. The default is the most coverage, as `place` asks for."""

    objectives: tuple[str, ...] = ("coverage",)
    min_coverage: float | None = None
    has_user_objective: bool = False
    has_budget: bool = False  # whether the total travel or the number of moves is limited
    limits_movers: bool = False  # whether the number of moves is
    has_error: bool = False  # whether plans must allow for a position error
    is_hopeless: bool = False  # whether energy is an objective, although no plan can last


FOR_COVERAGE = Aims()


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """The choices that the hybrid, the local searches and `place` follow for one problem."""

    aims: Aims
    is_large: bool  # whether the network is annealed in patches, and not as a whole

    # The hybrid's operators.
    offspring_share: float | None  # children per individual; 0 for one child, None for the paper's
    varies_locally: bool  # whether a child differs from its parent in a few nodes only
    seed_share: float  # the share of the first population that local searches improve
    perturbation: float  # a factor on the random moves that a seed starts from
    weighs_all_objectives: bool  # whether coverage, energy and travel are traded at once
    negligible_coverage: float  # No node travels for a smaller gain.

    # Which local searches run, and in which order.
    anneals_seeds_first: bool  # No gradient leads to a distant zone, or to a partner node.
    anneals_for_coverage: bool  # Coverage rises in steps, so a descent only comes near.
    descends_after_annealing: bool  # in a refinement for coverage alone
    descends_on_energy: bool  # If not, the costs jump, and only an annealing can follow them.
    samples_coverage: bool  # whether `min_coverage` is tested in draws of the position error
    samples_energy: bool  # whether the annealing follows the batteries in such draws

    # The descent.
    corrects_surrogate: bool  # whether the gradient is a surrogate's, whose value is off
    has_shadows: bool  # Walls block sensing, so a node inside one senses nothing.

    # The annealing. The numbers of steps are for each node.
    has_barriers: bool  # whether nodes must pair up or trade targets, which needs a hot start
    coverage_steps: float
    score_steps: float
    front_steps: float  # for the other trade-offs between coverage and energy
    round_steps: float | None  # If given, coverage is annealed in rounds on a few nodes each.
    least_start_temperature: float  # m²
    defers_acceptance: bool  # The tracker is coarse, so only a descent shows a result's value.

    # `place`.
    is_binary: bool  # A site covers a point or not, so a 0-1 matrix of sites is exact.
    can_certify_full_coverage: bool
    tracker_cost: float  # the time of one annealing step, relative to the paper's model


def settings_for(
    sensing: Sensing, energy: Energy | None = None, aims: Aims = FOR_COVERAGE
) -> SearchSettings:
    """Return the settings for a problem with these models and aims. `place` has no energy model."""
    has_gradient = energy is not None and energy.has_gradient
    is_large, is_stepped = len(sensing.ranges) > LARGE, sensing.step_area > 0
    samples_coverage = aims.has_error and aims.min_coverage != 1  # Coverage 1 has an exact margin.
    is_expensive = is_large or samples_coverage or not sensing.is_plain
    has_jumping_objective = "energy" in aims.objectives and not has_gradient

    # Random variation seldom improves a searched plan, but nothing else serves a user's objective.
    offspring_share, seed_share = None, 1.0
    if not aims.has_user_objective:
        offspring_share = 0.0 if is_expensive else OFFSPRING
        if is_large and len(aims.objectives) == 1:
            seed_share = SEEDS_FOR_ONE_OBJECTIVE
        elif is_large or sensing.is_blurred or samples_coverage:
            seed_share = SEEDS_FOR_A_FRONT

    coverage_steps, score_steps, front_steps = _steps(sensing, energy, is_large, aims)
    has_rounds = not (sensing.is_plain or aims.has_budget or is_large)
    return SearchSettings(
        aims=aims,
        is_large=is_large,
        offspring_share=offspring_share,
        # In these cases, a local search could not repair a child that was varied all over.
        varies_locally=(is_expensive or has_jumping_objective) and not aims.has_user_objective,
        seed_share=seed_share,
        perturbation=LARGE_PERTURBATION if is_large else 1.0,
        weighs_all_objectives=set(OBJECTIVES) <= set(aims.objectives) and aims.min_coverage is None,
        negligible_coverage=max(INVISIBLE_COVERAGE, sensing.error),
        anneals_seeds_first=not (sensing.is_plain or is_stepped),
        anneals_for_coverage=is_stepped,
        descends_after_annealing=not is_stepped and (sensing.is_blurred or not is_large),
        descends_on_energy=has_gradient,
        samples_coverage=samples_coverage,
        samples_energy=aims.has_error and not has_gradient,  # Smooth costs hardly change.
        corrects_surrogate=not sensing.is_exact,
        has_shadows=sensing.has_shadows,
        has_barriers=not sensing.is_plain,
        coverage_steps=coverage_steps,
        score_steps=score_steps,
        front_steps=front_steps,
        round_steps=ROUND_STEPS / min(sensing.tracking_effort, 1.0) if has_rounds else None,
        least_start_temperature=STEP_TEMPERATURE * sensing.step_area,
        defers_acceptance=sensing.is_blurred,
        is_binary=sensing.is_binary,
        can_certify_full_coverage=sensing.finds_every_gap,
        tracker_cost=sensing.tracking_effort,
    )


def _steps(sensing: Sensing, energy: Energy | None, is_large: bool, aims: Aims) -> list[float]:
    """Return the annealing steps per node: for coverage alone, for the Score, and for the front."""
    is_hard = is_large or aims.limits_movers or not sensing.is_plain
    for_coverage: float = HARD_COVERAGE_STEPS if is_hard else COVERAGE_STEPS
    usual = (
        (SCORE_STEPS, FRONT_STEPS) if energy and energy.has_gradient else (GRADIENT_FREE_STEPS,) * 2
    )
    with_energy = [steps / (energy.tracking_effort if energy else 1) for steps in usual]
    if not sensing.is_plain:
        for_coverage *= BARRIER_FACTOR / sensing.tracking_effort
        # Tracking the batteries takes its time, however quick the sensing model is.
        factor = BARRIER_FACTOR / max(sensing.tracking_effort, 1.0)
        with_energy = [steps * factor for steps in with_energy]
    return [for_coverage, *with_energy]
