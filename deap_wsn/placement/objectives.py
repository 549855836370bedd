"""The objectives of a plan: built-in measures of the model, and user-defined functions."""

import math
import reprlib
from collections.abc import Callable, Iterable, Sequence

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError, OperatorError, check_choice
from deap_wsn._names import OBJECTIVES, short_name
from deap_wsn.network.scenario import Scenario, has_energy

UserObjective = Callable[[Floats], float]  # It takes the nodes' positions, and is minimised.
Objectives = str | UserObjective | Sequence[str | UserObjective] | None

# For each built-in objective: its attribute in `Measures`, and its DEAP weight (1 to maximise).
BUILT_IN = {
    "coverage": ("coverage", 1.0),
    "energy": ("rest_energy", 1.0),
    "distance": ("distance", -1.0),
}
# A user-defined objective gets a logbook column under its name, so it cannot have these names.
_RESERVED_NAMES = (
    *(*OBJECTIVES, "gen", "nevals", "ary", "rest_energy", "score", "max_score"),
    *("front_size", "hypervolume", "cut_off"),
)


def checked_objectives(
    given: Objectives, min_coverage: float | None, scenario: Scenario | None = None
) -> tuple[tuple[str, ...], dict[str, UserObjective]]:
    """Return all objectives' names in fitness order, and the user-defined functions by name."""
    allows_energy = scenario is None or has_energy(scenario)
    if given is None:
        given = ("coverage", "energy") if allows_energy else ("coverage",)
    if isinstance(given, str):
        given = [name.strip() for name in given.split(",")]
    listed = list(given) if isinstance(given, Iterable) else [given]
    if not listed:
        raise InputError(f"`objectives` must name at least one of {', '.join(OBJECTIVES)}")
    if min_coverage is not None:  # The plan is then chosen from a front of coverage against travel.
        listed += ["coverage", "distance"]
    names: list[str] = []
    user_objectives: dict[str, UserObjective] = {}
    for objective in listed:
        if callable(objective):
            name = short_name(objective).rpartition(".")[2]
            if name in _RESERVED_NAMES or name in user_objectives:
                raise InputError(
                    f"the name {name!r} is in use by another objective or a logbook column: "
                    "give your objective function a different name"
                )
            user_objectives[name] = objective
        else:
            name = check_choice("objective", objective, OBJECTIVES)
        names.append(name)
    if "energy" in names and not allows_energy:
        raise InputError(
            'energy cannot be an objective with `energy_model="none"`: remove it from `objectives`'
        )
    return tuple(dict.fromkeys(names)), user_objectives


def user_value(name: str, objective: UserObjective, positions: Floats) -> float:
    """Evaluate a user-defined objective. Raise OperatorError unless it gives a finite number."""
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
