"""What a plan is judged by: some of the model's measures, and any functions of the user's."""

import math
import reprlib
from collections.abc import Callable, Iterable, Sequence

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError, OperatorError, check_choice
from deap_wsn._names import OBJECTIVES, short_name
from deap_wsn.network.scenario import Scenario, has_energy

OwnObjective = Callable[[Floats], float]  # Of the nodes' positions, and to be minimised.
Objectives = str | OwnObjective | Sequence[str | OwnObjective] | None

# Each built-in objective's name in `Measures`, and its weight.
GOALS = {
    "coverage": ("coverage", 1.0),
    "energy": ("rest_energy", 1.0),
    "distance": ("distance", -1.0),
}
# A user's objective has a column in the logbook, and so none of these names.
_TAKEN = (
    *(*OBJECTIVES, "gen", "nevals", "ary", "rest_energy", "score", "max_score"),
    *("front_size", "hypervolume", "cut_off"),
)


def checked_objectives(
    given: Objectives, min_coverage: float | None, scenario: Scenario | None = None
) -> tuple[tuple[str, ...], dict[str, OwnObjective]]:
    """The names of all objectives, in the order of a fitness's values, and the user's by name."""
    allows_energy = scenario is None or has_energy(scenario)
    if given is None:
        given = ("coverage", "energy") if allows_energy else ("coverage",)
    if isinstance(given, str):
        given = [name.strip() for name in given.split(",")]
    listed = list(given) if isinstance(given, Iterable) else [given]
    if not listed:
        raise InputError(f"objectives must name at least one of {', '.join(OBJECTIVES)}")
    if min_coverage is not None:  # The choice needs a front that trades these two.
        listed += ["coverage", "distance"]
    names: list[str] = []
    own: dict[str, OwnObjective] = {}
    for objective in listed:
        if callable(objective):
            name = short_name(objective).rpartition(".")[2]
            if name in _TAKEN or name in own:
                raise InputError(f"the name {name!r} is in use: give your objective another")
            own[name] = objective
        else:
            name = check_choice("objective", objective, OBJECTIVES)
        names.append(name)
    if "energy" in names and not allows_energy:
        raise InputError("energy cannot be an objective under the energy model none: leave it out")
    return tuple(dict.fromkeys(names)), own


def own_value(name: str, objective: OwnObjective, positions: Floats) -> float:
    """A user's objective at a placement."""
    try:
        value = objective(positions.copy())
    except Exception as error:
        raise OperatorError(
            f"the objective {name} failed: {type(error).__name__}: {error}"
        ) from error
    try:
        if math.isfinite(value):
            return float(value)
    except TypeError:
        pass
    raise OperatorError(
        f"the objective {name} must return one finite number, not {reprlib.repr(value)}"
    )
