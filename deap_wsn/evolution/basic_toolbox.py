"""The slots that every toolbox shares, and the toolbox for any box-bounded function."""

import copy
import hashlib
from collections.abc import Callable, Sequence
from functools import partial
from statistics import fmean
from typing import Any

import moocore
import numpy as np
from deap import base, tools
from numpy.typing import ArrayLike

from deap_wsn._arrays import Floats, as_floats
from deap_wsn._errors import InputError, check_integer, check_number
from deap_wsn._limits import MAX_POPULATION
from deap_wsn._names import name_of
from deap_wsn.evolution.budget import spend
from deap_wsn.evolution.encoding import Encoding
from deap_wsn.evolution.individual import Genome, Individual, checked
from deap_wsn.evolution.selection import survivors, tournament
from deap_wsn.evolution.variation import cross_variables, mutate_digits

DEFAULT_STEPS = 1e6  # By default, a variable's range is divided into this many steps.


def basic_toolbox(encoding: Encoding, weights: Sequence[float], population: int) -> base.Toolbox:
    """Return a toolbox with the slots that create, copy and select individuals."""
    toolbox = base.Toolbox()
    toolbox.population_size = population  # Used if a user registers `population` without `n`.
    toolbox.register(
        "individual", random_individual, partial(Individual.of, ary=2), encoding, weights
    )
    toolbox.register("population", random_population, toolbox, n=population)
    toolbox.register("clone", copy.copy)  # `Individual.__copy__` copies the genes too.
    toolbox.register("parents", tournament)
    toolbox.register("select", survivors)
    return toolbox


def random_individual(
    kind: Callable[..., Genome], encoding: Encoding, weights: Sequence[float]
) -> Genome:
    """Return an individual whose values are drawn uniformly between the bounds."""
    return kind(encoding, weights, np.random.uniform(encoding.low, encoding.high))


def random_population(toolbox: base.Toolbox, n: int) -> list[Genome]:
    """Return `n` individuals from `toolbox.individual`, which a user may have replaced."""
    return [toolbox.individual() for _ in range(n)]


def make_box_toolbox(
    function: Callable[[Floats], Any],
    low: ArrayLike,
    high: ArrayLike,
    *,
    weights: Sequence[float] = (-1.0,),
    resolution: float | None = None,
    population: int = 40,
    reference: ArrayLike | None = None,
) -> base.Toolbox:
    """Return a DEAP toolbox that optimises any function of bounded real variables.

    The individuals are strings of base-N digits, as in the paper. Their `values` attribute gives
    the variables. Run the toolbox with `evolve` or `generations`. With one objective, the logbook
    has a column `best`.

    Args:
        function: The function to optimise. It takes an array of the variables, and returns a
            number, or a sequence with one number for each objective.
        low: The lower bound of each variable.
        high: The upper bound of each variable.
        weights: One weight for each objective, as in DEAP: negative to minimise, positive to
            maximise. The default minimises one objective.
        resolution: The largest allowed step between two neighbouring values of a variable. By
            default it is a millionth of each variable's range.
        population: The number of individuals.
        reference: A reference point, with one number for each objective. If it is given, the
            logbook has a column `hypervolume`.

    Returns:
        A `deap.base.Toolbox`, in which any operator can be replaced with `register`.

    Raises:
        InputError: If the bounds, the weights or another argument cannot be used.

    Example:
        >>> from deap_wsn import AryScheduler, evolve, make_box_toolbox
        >>> def bowl(x):
        ...     return (x[0] - 1) ** 2 + (x[1] + 2) ** 2
        >>> toolbox = make_box_toolbox(bowl, low=[-5, -5], high=[5, 5])
        >>> population, logbook = evolve(toolbox, AryScheduler.fixed(), 60, seed=1)
        >>> population[0].values.round(1).tolist()
        [1.0, -2.0]
    """
    lows, highs = _checked_box(low, high)
    weight_array = as_floats("weights", weights)
    if (
        weight_array.ndim != 1
        or len(weight_array) == 0
        or not (np.isfinite(weight_array) & (weight_array != 0)).all()
    ):
        raise InputError(f"weights must be one non-zero number for each objective, not {weights}")
    reference_point = None if reference is None else as_floats("reference", reference)
    if reference_point is not None and reference_point.shape != weight_array.shape:
        raise InputError(f"reference must have {len(weight_array)} numbers, one for each objective")
    if resolution is None:
        steps = np.where(highs > lows, (highs - lows) / DEFAULT_STEPS, 1)
        encoding = Encoding.between(lows, highs, steps)
    else:
        encoding = Encoding.between(lows, highs, check_number("resolution", resolution, above=True))
    size = check_integer("population", population, 2, MAX_POPULATION)
    box = repr(
        [name_of(function), *(a.tolist() for a in (lows, highs, encoding.top, weight_array))]
    )

    toolbox = basic_toolbox(encoding, tuple(weight_array.tolist()), size)
    toolbox.register("evaluate", evaluate_function, function)
    toolbox.register("mate", cross_variables, indpb=0.5)
    toolbox.register("mutate", mutate_digits, indpb=1 / len(lows))
    toolbox.register("record", record_fitness, reference=reference_point)
    toolbox.register("score_limit", first_score)
    # A checkpoint recognises its problem by this hash.
    toolbox.register("problem", dict, problem=hashlib.sha256(box.encode()).hexdigest()[:16])
    return toolbox


def evaluate_function(function: Callable[[Floats], Any], individual: Genome) -> Any:
    """Return the function's objective values for an individual."""
    spend()  # Count one evaluation.
    result = function(checked(individual).values)
    return (result,) if np.ndim(result) == 0 else result


def record_fitness(front: Sequence[Genome], reference: Floats | None) -> dict[str, float]:
    """Return the logbook's columns. The Score of Eq. 10 is the front's mean weighted sum."""
    row = {
        "score": fmean(sum(member.fitness.wvalues) for member in front),
        "front_size": len(front),
    }
    weights = front[0].fitness.weights
    if len(weights) == 1:
        row["best"] = front[0].fitness.values[0]
    if reference is not None:
        points = np.array([member.fitness.values for member in front])
        maximise = [weight > 0 for weight in weights]
        row["hypervolume"] = moocore.hypervolume(points, ref=reference, maximise=maximise)
    return row


def first_score(logbook: tools.Logbook) -> float:
    """Return Score_limit for a function of unknown scale: the absolute Score of generation 0."""
    return abs(logbook[0]["score"]) or 1.0


def _checked_box(low: ArrayLike, high: ArrayLike) -> tuple[Floats, Floats]:
    lows, highs = np.atleast_1d(as_floats("low", low), as_floats("high", high))
    if lows.ndim != 1 or lows.shape != highs.shape or len(lows) == 0:
        raise InputError(
            "low and high must be lists of equal length, with a bound for each variable"
        )
    if not (np.isfinite(highs - lows) & (lows <= highs)).all():
        raise InputError("every bound must be finite, and low must not be greater than high")
    return lows, highs
