"""A network and its parameters, checked once where they are made."""

import dataclasses
import hashlib
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from deap_wsn._arrays import Bools, Floats
from deap_wsn._errors import InputError, check_choice, check_integer, check_number
from deap_wsn._limits import (
    MAX_ARY,
    MAX_COORDINATE,
    MAX_NODES,
    MAX_POPULATION,
    MAX_ROUNDS,
    MAX_WEIGHT,
)
from deap_wsn._names import ENERGY_MODELS, NO_ENERGY, name_of
from deap_wsn.network.checks import checked_nodes, checked_obstacles, checked_site, usual_travel
from deap_wsn.network.demand_checks import SensingModel, checked_demand
from deap_wsn.network.geometry.field import Field
from deap_wsn.network.geometry.obstacles import Obstacles, cut_out
from deap_wsn.network.geometry.walls import polygons_and_lines, with_walls
from deap_wsn.network.geometry.zones import Importance, Zone, counting_part
from deap_wsn.network.target_set import POLYGONS, ShapeTargets, TargetSet

EnergyModel = Callable[[Floats, "Scenario"], ArrayLike]

In_contra = TypeVar("In_contra", contravariant=True)
Out_co = TypeVar("Out_co", covariant=True)
# From the others, if left at None.
_DERIVED = ("ids", "target_ids", "sink", "move_limit", "travel", "score_limit")
THINNEST_WALL = 0.001  # metres
NOT_KEYS = ("nodes", "ids", "target_ids")  # The parameters that files have in their rows.


class Given(Protocol[In_contra, Out_co]):
    """For type checkers: a parameter that is given as one type, and reads back as another."""

    def __get__(self, scenario: object, owner: object) -> Out_co: ...
    def __set__(self, scenario: object, value: In_contra) -> None: ...


def _parameter(default: object, **metadata: object) -> Any:
    return dataclasses.field(default=default, metadata=metadata)


def _number(
    default: float, low: float, high: float | None, *, above: bool = False, of_search: bool = False
) -> Any:
    """A parameter from (or `above`) `low` to `high`, which is whole if its default is."""
    check: Any = check_integer if isinstance(default, int) else partial(check_number, above=above)
    return _parameter(default, check=partial(check, low=low, high=high), of_search=of_search)


def _distance() -> Any:
    """A length of at least 0, or None if it was not given."""

    def check(name: str, value: object) -> float | None:
        return None if value is None else check_number(name, value, 0, MAX_COORDINATE)

    return _parameter(None, check=check)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Where the nodes are, and every parameter. The defaults are the paper's Table 1.

    Lengths are in metres and energies in joules. docs/scenario.md describes each parameter.
    `sensing_range`, `initial_energy` and `fixed` take one value or one per node, and read back as
    arrays. `targets` are rows (x, y) or (x, y, weight); or they are Shapely lines or polygons, each
    alone or as a pair (shape, weight), and read back as such pairs. `zones` are pairs (polygon,
    weight). `obstacles` are polygons, and with a `wall_width` also lines; they read back as one
    polygon or multipolygon, and `field` reads back without them. Use `replace` for a changed copy.
    """

    nodes: Given[ArrayLike, Floats] = _parameter(dataclasses.MISSING)
    _: dataclasses.KW_ONLY
    ids: Given[Iterable[object] | None, tuple[str, ...]] = _parameter(None)
    field: Given[object, Field] = _parameter((100.0, 100.0))
    sink: Given[ArrayLike | None, tuple[float, float]] = _parameter(None)
    sensing_range: Given[ArrayLike, Floats] = _parameter(12.0)  # r_s
    initial_energy: Given[ArrayLike, Floats] = _parameter(0.5)  # E_0
    fixed: Given[ArrayLike, Bools] = _parameter(default=False)
    allow_outside: bool = False
    obstacles: Given[object, Obstacles | None] = _parameter(None)
    travel: Given[str | None, str] = _parameter(None)
    line_of_sight: bool = False
    wall_width: float | None = None  # m
    snap_to_walls: bool = False
    targets: Given[object, Any] = _parameter(None)
    target_ids: Given[Iterable[object] | None, tuple[str, ...] | None] = _parameter(None)
    zones: Given[Iterable[tuple[object, float]] | None, tuple[Zone, ...] | None] = _parameter(None)
    background_weight: float = _number(1.0, 0, MAX_WEIGHT)
    k_coverage: int = _number(1, 1, None)
    sensing_model: str | SensingModel = "disc"
    sensing_margin: float | None = None  # m
    sensing_decay: float = _number(0.5, 0, 1e9)  # λ
    sensing_shape: float = _number(0.5, 0, 20, above=True)  # β
    detection_threshold: float | None = None
    move_share: float = _number(0.1, 0, 1)  # a_limit
    move_limit: Given[ArrayLike | None, tuple[float, float]] = _parameter(None)
    comm_range: float | None = None
    position_error: float | None = _distance()
    spacing: float | None = _distance()
    clearance: float | None = _distance()
    rounds: int = _number(300, 0, MAX_ROUNDS)  # r
    energy_model: str | EnergyModel = "leach"
    head_probability: float = _number(0.05, 1e-6, 1)  # p
    headless_rounds: str = "silent"
    schedule_seed: int = _number(0, 0, None)
    packet_bits: int = _number(4000, 1, 10**12)  # l
    move_energy: float = _number(5e-6, 0, 1e9)  # E_d
    electronics_energy: float = _number(50e-9, 0, 1)  # E_elec
    fusion_energy: float = _number(5e-9, 0, 1)  # E_DA
    free_space_energy: float = _number(10e-12, 0, 1)  # E_fs
    multipath_energy: float = _number(0.0013e-12, 0, 1)  # E_mp
    population: int = _number(20, 2, MAX_POPULATION, of_search=True)  # P_size
    pc1: float = _number(0.5, 0, 1, of_search=True)
    pc2: float = _number(0.9, 0, 1, of_search=True)
    mutation_probability: float = _number(0.1, 0, 1, of_search=True)  # p_m
    max_density: int = _number(5, 1, MAX_NODES, of_search=True)  # Num*max
    resolution: float = _number(0.01, 1e-6, MAX_COORDINATE, of_search=True)
    initial_ary: int = _number(50, 2, MAX_ARY, of_search=True)  # N(0)
    k_min: int = _number(15, 0, None, of_search=True)
    k_limit: int = _number(40, 1, None, of_search=True)
    score_limit: Given[float | None, float] = _parameter(None, of_search=True)

    def __post_init__(self) -> None:
        values = vars(self)
        left_open = {name: None for name in _DERIVED if values[name] is None}
        values["_with_lines"] = polygons_and_lines(values["obstacles"])
        if values["_with_lines"] is not None:
            values["obstacles"] = with_walls(
                values["_with_lines"], _checked_width(values["wall_width"])
            )
        values.update(_checked(values), _open=left_open)

    @classmethod
    def random(cls, n: int = 50, *, seed: int | None = None, **parameters: Any) -> "Scenario":
        """Scatter `n` nodes uniformly over the field."""
        n = check_integer("the number of nodes", n, 1, MAX_NODES)
        rng = np.random.default_rng(None if seed is None else check_integer("seed", seed))
        shape = parameters.get("field", DEFAULTS["field"])
        if isinstance(shape, str):
            raise InputError(f"a random start needs a field with a size, not {shape!r}")
        field = cut_out(Field.of(shape), solid_obstacles(parameters))
        return cls(field.sample(n, rng), **parameters)

    @property
    def inputs(self) -> tuple[str, ...]:
        """One sentence for each file that the scenario was read from: what was used, and what not.

        It is empty for a scenario that was made of values:

        >>> Scenario([(10, 20)]).inputs
        ()
        """
        return tuple(source_of(self).get("inputs", ()))

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with some parameters changed. Those left at None follow the new values."""
        for name in changes:
            check_choice("scenario parameter", name, DEFAULTS)
        if "targets" in changes:
            changes.setdefault("target_ids", None)
        changed = Scenario(**self._arguments() | changes)
        if not {"nodes", "field"} <= changes.keys():  # With both new, it is another site.
            replaced = tuple(f"{name} from " for name in changes if name != "nodes")
            inputs = tuple(one for one in self.inputs if not one.startswith(replaced))
            note_source(changed, **source_of(self) | {"inputs": inputs})
        if {"nodes", "field"} & changes.keys():
            note_source(changed, former={})
        return changed

    def __len__(self) -> int:
        return len(self.nodes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and digest(self) == digest(other)

    def __hash__(self) -> int:
        return hash(digest(self))

    def __repr__(self) -> str:
        return f"<Scenario: {len(self)} nodes in {self.field}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that the copy's arrays are read-only too.
        return _rebuild, (self._arguments(),), {"_source": source_of(self)}

    def _arguments(self) -> dict[str, Any]:
        arguments = {name: getattr(self, name) for name in DEFAULTS} | vars(self)["_open"]
        for name in ("sensing_range", "initial_energy", "fixed"):
            arguments[name] = compact(arguments[name])
        return arguments | {"field": outline_of(self), "obstacles": given_obstacles(self)}


DEFAULTS: dict[str, Any] = {one.name: one.default for one in dataclasses.fields(Scenario)}
_METADATA = {one.name: one.metadata for one in dataclasses.fields(Scenario)}


def outline_of(scenario: Scenario) -> Field:
    """The field as it was given, before any obstacles were cut out."""
    return vars(scenario)["_outline"]


def given_obstacles(scenario: Scenario) -> Any:
    """The obstacles with any walls still as lines."""
    return vars(scenario)["_with_lines"] or scenario.obstacles


def solid_obstacles(parameters: Mapping[str, Any]) -> Obstacles | None:
    """What a scenario with these parameters would have as its `obstacles`."""
    if (with_lines := polygons_and_lines(parameters.get("obstacles"))) is None:
        return checked_obstacles(parameters.get("obstacles"))
    return with_walls(with_lines, _checked_width(parameters.get("wall_width")))


def target_set(scenario: Scenario) -> TargetSet | None:
    """The targets as they count, which `snap_to_walls` may have moved."""
    return vars(scenario)["_target_set"]


def polygon_targets(scenario: Scenario) -> ShapeTargets | None:
    """The same if they are polygons."""
    targets = target_set(scenario)
    return targets if isinstance(targets, ShapeTargets) and targets.kind == POLYGONS else None


def what_counts(scenario: Scenario) -> str:
    """Return "area", "lines" or "points". Zones and target polygons are weights on an area."""
    targets = target_set(scenario)
    return "area" if targets is None or targets.kind == POLYGONS else targets.kind


def is_weighted(scenario: Scenario) -> bool:
    """Whether something other than the field's plain area counts."""
    return scenario.targets is not None or scenario.zones is not None


def wanted_area(scenario: Scenario) -> Any:
    """The polygon whose weight is above 0. For points and lines it is the whole field."""
    if (polygons := polygon_targets(scenario)) is not None:
        return polygons.counting_part
    return counting_part(scenario.field, importance(scenario), scenario.background_weight)


def is_outside(scenario: Scenario) -> Bools:
    """Which nodes stand outside the field, as `allow_outside` lets them."""
    return vars(scenario)["_outside"]


def has_energy(scenario: Scenario) -> bool:
    """Whether batteries are a concern, as they are under every energy model but `none`."""
    return scenario.energy_model != NO_ENERGY


def is_probabilistic(scenario: Scenario) -> bool:
    """Whether detection is a matter of probability, as it is under every model but `disc`."""
    return scenario.sensing_model != "disc"


def has_mean_probability(scenario: Scenario) -> bool:
    """Whether a place counts by its probability of detection, and not as covered or missed."""
    return is_probabilistic(scenario) and scenario.detection_threshold is None


def importance(scenario: Scenario) -> Importance:
    """How much each part of the field counts."""
    return vars(scenario)["_importance"] or Importance(scenario.field.edges, scenario.field.area)


def has_sink(scenario: Scenario) -> bool:
    """Whether the sink's place makes any difference."""
    return has_energy(scenario) or scenario.comm_range is not None


def note_source(scenario: Scenario, **facts: Any) -> None:
    """Let a scenario carry plain data on where it came from. The model takes no notice of them."""
    vars(scenario)["_source"] = source_of(scenario) | facts


def source_of(scenario: Scenario) -> dict[str, Any]:
    """What `note_source` was told."""
    return vars(scenario).get("_source", {})


def compact(per_node: Any) -> Any:
    """One Python value if all nodes share it, else a list with one for each."""
    return per_node[0].item() if (per_node == per_node[0]).all() else per_node.tolist()


def digest(scenario: Scenario) -> str:
    """A fingerprint that is the same in every process, and differs between scenarios.

    Values at their defaults are left out, so that a new parameter does not void stored ones.
    """
    changed = sorted(item for item in _plain(scenario).items() if item[1] != DEFAULTS[item[0]])
    return hashlib.sha256(ascii(changed).encode()).hexdigest()


def former_digest(scenario: Scenario) -> str | None:
    """Its digest in version 1.0, if that projected its nodes or its field less exactly."""
    if not (former := source_of(scenario).get("former")):
        return None
    try:
        return digest(scenario.replace(**former))
    except InputError:  # Then that version did not run it either.
        return None


def model_differences(one: Scenario, other: Scenario) -> list[str]:
    """The parameters in which two scenarios differ, other than those that steer the search."""
    ours, theirs = _plain(one), _plain(other)
    changed = [name for name in ours if ours[name] != theirs[name]]
    return [name for name in changed if not _METADATA[name].get("of_search")]


def _plain(scenario: Scenario) -> dict[str, Any]:
    values = {name: getattr(scenario, name) for name in DEFAULTS}
    values["field"] = scenario.field.polygon.wkb_hex
    values["zones"] = scenario.zones and [(one.wkb_hex, weight) for one, weight in scenario.zones]
    if isinstance(scenario.targets, tuple):
        values["targets"] = [(one.wkb_hex, weight) for one, weight in scenario.targets]
    values["obstacles"] = scenario.obstacles and scenario.obstacles.wkb_hex
    if scenario.travel == usual_travel(scenario.obstacles):
        values["travel"] = None
    values["energy_model"] = name_of(scenario.energy_model)
    values["sensing_model"] = name_of(scenario.sensing_model)
    return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in values.items()}


def _rebuild(arguments: Mapping[str, Any]) -> Scenario:
    return Scenario(**arguments)


def _checked_width(width: object) -> float | None:
    return None if width is None else check_number("wall_width", width, THINNEST_WALL, 1e6)


def _checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """Check every parameter, and derive those left at None."""
    values: dict[str, Any] = {
        name: metadata["check"](name, given[name])
        for name, metadata in _METADATA.items()
        if "check" in metadata
    }
    values |= checked_nodes(given)
    values |= checked_site(given, values)
    if not isinstance(snaps := given["snap_to_walls"], bool | np.bool_):
        raise InputError(f"snap_to_walls must be true or false, not {snaps!r}")
    values |= {"wall_width": _checked_width(given["wall_width"]), "snap_to_walls": bool(snaps)}
    values |= checked_demand(given, values)
    model, reach, limit = given["energy_model"], given["comm_range"], given["score_limit"]
    if limit is None:  # The paper's 0.035 goes with its battery of 0.5 J.
        batteries = values["initial_energy"][values["initial_energy"] > 0]
        limit = 0.07 * (1.0 if model == NO_ENERGY else float(np.median(batteries)))
    return values | {
        "energy_model": model
        if callable(model)
        else check_choice("energy model", model, ENERGY_MODELS),
        "headless_rounds": check_choice(
            "headless_rounds", given["headless_rounds"], ("silent", "direct")
        ),
        "comm_range": None
        if reach is None
        else check_number("comm_range", reach, 0, MAX_COORDINATE, above=True),
        "score_limit": check_number("score_limit", limit, above=True),
    }
