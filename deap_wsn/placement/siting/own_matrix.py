"""`select_sites`: the siting core for a matrix that the user brings."""

import math
import random
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from deap_wsn._arrays import Floats, Ints, as_floats
from deap_wsn._errors import InputError, check_integer, check_number
from deap_wsn._limits import MAX_COST, MAX_DETECTIONS, MAX_EFFORT, MAX_WEIGHT
from deap_wsn.network.node_table import broadcast_numbers
from deap_wsn.placement.siting.base_solver import check_one_question
from deap_wsn.placement.siting.coverage_matrix import CoverageMatrix
from deap_wsn.placement.siting.judge import Judge
from deap_wsn.placement.siting.progress import Run
from deap_wsn.placement.siting.selector import Selector
from deap_wsn.placement.siting.siting_problem import ACCURACY, SitingProblem, is_affordable


@dataclass(frozen=True, kw_only=True, eq=False)
class Selection:
    """The result of `select_sites`.

    Attributes:
        chosen: The indices of the chosen candidates, which are columns, as an ascending array.
        cost: The sum of their costs.
        coverage: The covered share of the targets' weight, from 0 to 1.
        bound: For `count` and `budget`, an upper bound on the coverage of any selection. For
            `min_coverage`, a lower bound on the cost.
        proven: Whether the selection attains `bound`, and so is proven optimal. It is False if
            `min_coverage` is out of reach.

    Example:
        >>> from deap_wsn import select_sites
        >>> result = select_sites([[1, 0], [1, 1], [0, 1]], weights=[5, 1, 2], count=1)
        >>> result.chosen.tolist(), result.coverage, result.bound, result.proven
        ([0], 0.75, 0.75, True)
    """

    chosen: Ints
    cost: float
    coverage: float
    bound: float
    proven: bool


def select_sites(
    detections: Any,
    *,
    weights: ArrayLike | None = None,
    costs: ArrayLike | None = None,
    count: int | None = None,
    budget: float | None = None,
    min_coverage: float | None = None,
    k_coverage: int = 1,
    effort: float = 1.0,
    seed: int | None = None,
    time_limit: float | None = None,
) -> Selection:
    """Choose candidates from a matrix of what each one detects, as from a radio planning tool.

    Give exactly one of `count`, `budget` and `min_coverage`. They ask for the maximal covering
    location problem, its budgeted form, and the weighted (partial) set covering problem.

    Args:
        detections: A matrix with a row for each target and a column for each candidate: an array,
            nested lists, a data frame or a SciPy sparse matrix. An entry is true or 1 if the
            candidate detects the target. A value between 0 and 1 is the probability of an
            independent detection, and a target then counts by its probability of being covered.
        weights: Each target's weight. By default all are 1.
        costs: Each candidate's cost. By default all are 1.
        count: The number of candidates to choose, for the highest coverage.
        budget: The most that the chosen candidates may cost, for the highest coverage.
        min_coverage: The coverage to reach at the lowest cost, above 0 and at most 1. If it is out
            of reach, there is a warning, and the selection covers as much as can be covered.
        k_coverage: The number of chosen candidates that must detect a target to cover it.
        effort: A factor on the length of the search; 2 searches about twice as long.
        seed: The same seed gives the same selection, unless a time limit ends the search. By
            default a seed is drawn from Python's `random`.
        time_limit: The seconds after which the search ends, once its current step is complete. By
            default there is no limit.

    Returns:
        A `Selection`, with a bound that tells how far from the optimum it can be.

    Raises:
        InputError: A value cannot be used.

    Example:
        A mast detects all three targets, but two poles do so for less:

        >>> from deap_wsn import select_sites
        >>> detections = [[1, 1, 0], [1, 1, 1], [1, 0, 1]]
        >>> result = select_sites(detections, costs=[10, 3, 4], min_coverage=1, seed=1)
        >>> result.chosen.tolist(), result.cost, result.proven
        ([1, 2], 7.0, True)
    """
    check_one_question(count, budget, min_coverage)
    matrix = _checked_detections(detections)
    targets, candidates = matrix.shape
    weights = _one_for_each("weights", weights, "row (target)", targets, MAX_WEIGHT)
    costs = _one_for_each("costs", costs, "column (candidate)", candidates, MAX_COST)
    if not weights.any():
        raise InputError("all `weights` are 0, so there is nothing to cover")
    k = check_integer("k_coverage", k_coverage, 1, candidates)
    effort = check_number("effort", effort, 0, MAX_EFFORT, above=True)
    seed = random.getrandbits(32) if seed is None else check_integer("seed", seed)
    run, judge = Run(time_limit, None), _MatrixJudge(matrix[weights > 0], weights[weights > 0], k)
    sites = np.arange(candidates)
    problem = SitingProblem(
        matrix=judge.matrix.simplified(), costs=costs, sites=sites, is_required=sites < 0
    )
    selector = Selector(problem, judge, run, effort, seed)
    if min_coverage is None:
        if count is None:
            best, bound = selector.for_budget(check_number("budget", budget, 0, math.inf))
        else:
            best, bound = selector.for_count(check_integer("count", count, 1, candidates))
        proven = best.coverage >= bound - ACCURACY
        bound = best.coverage if proven else bound
    else:
        goal = check_number("min_coverage", min_coverage, 0, 1, above=True)
        if (reached := selector.begin(goal).coverage) < goal:
            warnings.warn(
                f"coverage {goal:g} is out of reach, since all candidates together cover "
                f"{reached:.6g}. The selection covers that much.",
                stacklevel=2,
            )
        best, bound = selector.finish()
        proven = best.coverage >= goal and is_affordable(best.cost, bound)
        bound = best.cost if proven else min(bound, best.cost)
    figures = {"cost": best.cost, "coverage": best.coverage, "bound": float(bound)}
    return Selection(chosen=best.chosen, proven=bool(proven), **figures)


class _MatrixJudge(Judge):
    """A judge that adds up the weights as they were given, so that 19 of 20 are exactly 0.95."""

    def __init__(self, detections: Any, weights: Floats, k: int) -> None:
        nobody = sparse.csr_array((len(weights), 0))
        shares, self.weights = weights / weights.sum(), weights
        self.matrix = CoverageMatrix(detections=detections, existing=nobody, weights=shares, k=k)
        self.coverage_limit = self.coverage(np.arange(detections.shape[1]))

    def coverage(self, chosen: Ints) -> float:
        shares = self.matrix.shares(self.matrix.columns[:, chosen])
        coverage = float(np.sum(self.weights * shares) / self.weights.sum())
        return coverage if (shares == 1).all() else min(coverage, math.nextafter(1, 0))


def _checked_detections(detections: Any) -> Any:
    """Return a copy of the matrix as a CSR array of probabilities above 0."""
    if not sparse.issparse(detections):
        try:
            detections = np.asarray(detections)
        except ValueError:
            raise InputError("the rows of `detections` must all have the same length") from None
        if detections.dtype.kind == "O":  # A data frame may mix flags and numbers.
            detections = as_floats("detections", detections)
    if detections.ndim != 2 or 0 in detections.shape or detections.dtype.kind not in "biuf":
        raise InputError(
            "`detections` must be a matrix of numbers, with a row for each target and a column for "
            f"each candidate, not {detections.dtype} of shape {detections.shape}"
        )
    matrix = sparse.csr_array(detections, copy=True).astype(float)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if matrix.nnz > MAX_DETECTIONS:
        raise InputError(f"`detections` has more than {MAX_DETECTIONS:,} entries that are not 0")
    for entry in np.flatnonzero(~((matrix.data > 0) & (matrix.data <= 1)))[:1]:
        row = np.searchsorted(matrix.indptr, entry, side="right") - 1
        raise InputError(
            f"`detections` must be true or false, or probabilities from 0 to 1, but row {row} has "
            f"{matrix.data[entry]:g} in column {matrix.indices[entry]}. Compare signal levels or "
            "distances with a limit first, as in levels > -90"
        )
    return matrix


def _one_for_each(name: str, values: object, what: str, count: int, high: float) -> Floats:
    numbers = as_floats(name, 1.0 if values is None else values)
    if numbers.shape not in ((), (count,)):
        raise InputError(
            f"`{name}` must have a number for each {what} of `detections`, which makes {count:,}, "
            f"but has the shape {numbers.shape}"
        )
    return broadcast_numbers(name, numbers, count, 0, high)
