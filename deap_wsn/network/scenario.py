"""`Scenario`: a network and its parameters, checked once and then held as three typed parts.

The parts are the node table (`node_table.py`), the environment (`environment.py`) and the settings
of the evolutionary search. The radio's parameters are read by the energy models alone.
"""

import dataclasses
import hashlib
import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from deap_wsn import _earlier_releases
from deap_wsn._arrays import Bools, Floats
from deap_wsn._errors import InputError, check_choice, check_integer
from deap_wsn._limits import (
    MAX_ARY,
    MAX_COORDINATE,
    MAX_NODES,
    MAX_POPULATION,
    MAX_ROUNDS,
    MAX_WEIGHT,
)
from deap_wsn._names import ENERGY_MODELS, NO_ENERGY, SENSING_MODELS, name_of
from deap_wsn.network.checks import (
    checked_points,
    checked_site,
    checked_width,
    solid_obstacles,
    usual_travel,
)
from deap_wsn.network.demand_checks import checked_demand
from deap_wsn.network.environment import Environment, SensingModel, Sensors
from deap_wsn.network.geometry.field import Field
from deap_wsn.network.geometry.obstacles import Obstacles, cut_out
from deap_wsn.network.geometry.zones import Zone
from deap_wsn.network.node_table import NODE_COLUMNS, NodeTable, checked_table, compact, with_fields
from deap_wsn.network.parameters import (
    Given,
    checked_values,
    flag,
    model,
    number,
    optional,
    parameter,
)

EnergyModel = Callable[[Floats, "Scenario"], ArrayLike]
Part = TypeVar("Part")

# These parameters are derived from the others if they are left at None.
_DERIVED = ("ids", "target_ids", "sink", "move_limit", "travel", "score_limit")
NOT_KEYS = ("nodes", "ids", "target_ids")  # A scenario file cannot give these.
SCORE_LIMIT_PER_JOULE = 0.07  # The paper's limit of 0.035 goes with its battery of 0.5 J.


@dataclasses.dataclass(frozen=True)
class EvolutionSettings:
    """The parameters of a scenario that steer the evolutionary search, and not the model."""

    population: int
    pc1: float
    pc2: float
    mutation_probability: float
    max_density: int
    resolution: float
    initial_ary: int
    k_min: int
    k_limit: int
    score_limit: float


class _Parts(NamedTuple):
    nodes: NodeTable
    environment: Environment
    evolution: EvolutionSettings
    # These two are not parts, but are worked out with them.
    is_outside: Bools
    derived: tuple[str, ...]  # the parameters that were left at None, and so follow a change


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
@with_fields({column.parameter: column.default for column in NODE_COLUMNS})
class Scenario:
    """A network: where its nodes are, its site, and every parameter of the models.

    The defaults are Table 1 of the paper. Lengths are in metres, and energies in joules. A scenario
    is immutable, and each argument reads back as an attribute. docs/scenario.md has the defaults.

    Args:
        nodes: One row (x, y) for each node.
        ids: A name for each node; by default "1", "2" and so on.
        field: The site, as (width, height), as (x0, y0, x1, y1), as a Shapely polygon, or "auto"
            for the nodes' bounding box. It reads back with the obstacles cut out.
        sink: The sink's (x, y); by default 75 m above the middle of the field's upper edge.
        sensing_range: One value for all nodes, or one for each. It reads back as an array.
        initial_energy: The batteries, in the same form. A node with 0 has failed.
        fixed: Which nodes must not move, in the same form.
        allow_outside: Accept nodes outside the field. They stay there, and still sense and relay.
        obstacles: Shapely polygons to cut out of the field, and with a `wall_width` also lines.
            They read back as one polygon or multipolygon.
        travel: "straight", or "around" for shortest paths inside the field, which is the default
            if there are obstacles.
        line_of_sight: Whether obstacles and the field's boundary block sensing.
        wall_width: The thickness of obstacles that are given as lines.
        snap_to_walls: Whether a target inside an obstacle is moved to its nearest outer wall.
        targets: What must be covered in place of the area: rows (x, y) or (x, y, weight); or
            Shapely lines or polygons, each alone or as a pair (shape, weight).
        target_ids: A name for each target.
        zones: Pairs (polygon, weight) for parts of the field that matter more, or less.
        background_weight: The weight of the field outside all zones.
        k_coverage: How many live nodes must sense a point for it to count.
        sensing_model: "disc", "elfes", or a function from arrays of distances and of sensing
            ranges to the probabilities of detection.
        sensing_margin: The Elfes model's uncertainty m; by default half of each node's range.
        sensing_decay: The Elfes model's λ.
        sensing_shape: The Elfes model's β.
        detection_threshold: The probability from which a point counts as covered. Without it, the
            coverage is the mean probability.
        move_share: The longest move along each axis, as a share of the field's width and height.
        move_limit: That limit in metres, as one number or as (x, y). It overrides `move_share`.
        comm_range: The radio range. With it, every live node needs a path to the sink.
        position_error: How far a node that is not fixed may end from its planned position.
        spacing: The minimum distance from a moved or new node to any other live node.
        clearance: The minimum distance from a moved or new node to an obstacle or a hole.
        rounds: The rounds of communication after which the rest energy is measured.
        energy_model: "leach", "leach-simulated", "direct", "multi-hop", "none", or a function
            from the live nodes' positions and the scenario to each node's joules in one round.
        head_probability: LEACH's probability that a node is a cluster head in a round.
        headless_rounds: Whether nodes are "silent" in a round without any cluster head, or send
            "direct" to the sink.
        schedule_seed: The seed of the cluster heads under "leach-simulated".
        packet_bits: The length of a packet.
        move_energy: The joules that moving one metre takes.
        electronics_energy: The joules per bit to send or to receive.
        fusion_energy: The joules per bit to fuse a signal.
        free_space_energy: The amplifier's joules per bit and m², over short distances.
        multipath_energy: The amplifier's joules per bit and m⁴, over long distances.
        population: The number of individuals in the evolutionary search.
        pc1: The crossover probability of a node with one neighbour (Eq. 4).
        pc2: The crossover probability of a node with more neighbours.
        mutation_probability: The probability that a node mutates.
        max_density: The node density (a node plus its neighbours) that allows the longest step.
        resolution: The step of the encoded moves.
        initial_ary: The base N of the digits in the first generation.
        k_min: The adaptive scheduler keeps each N for at least this many generations.
        k_limit: It lowers N after this many generations at the latest.
        score_limit: The threshold on the Score in Eq. 11; by default 7% of the median battery.

    Raises:
        InputError: A value cannot be used. The message names it.

    Example:
        >>> from deap_wsn import Scenario
        >>> scenario = Scenario([(10, 10), (12, 30)], field=(40, 40), sensing_range=[8, 15])
        >>> len(scenario), scenario.move_limit, scenario.initial_energy.tolist()
        (2, (4.0, 4.0), [0.5, 0.5])
    """

    nodes: Given[ArrayLike, Floats] = parameter(dataclasses.MISSING)
    _: dataclasses.KW_ONLY
    ids: Given[Iterable[object] | None, tuple[str, ...]] = parameter()
    field: Given[object, Field] = parameter((100.0, 100.0))
    sink: Given[ArrayLike | None, tuple[float, float]] = parameter()
    sensing_range: Given[ArrayLike, Floats] = parameter()  # NODE_COLUMNS has the defaults.
    initial_energy: Given[ArrayLike, Floats] = parameter()
    fixed: Given[ArrayLike, Bools] = parameter()
    allow_outside: bool = flag()
    obstacles: Given[object, Obstacles | None] = parameter()
    travel: Given[str | None, str] = parameter()
    line_of_sight: bool = flag()
    wall_width: float | None = parameter(None, lambda _, width: checked_width(width))
    snap_to_walls: bool = flag()
    targets: Given[object, Any] = parameter()
    target_ids: Given[Iterable[object] | None, tuple[str, ...] | None] = parameter()
    zones: Given[Iterable[tuple[object, float]] | None, tuple[Zone, ...] | None] = parameter()
    background_weight: float = number(1.0, 0, MAX_WEIGHT)
    k_coverage: int = number(1, 1, None)
    sensing_model: str | SensingModel = model("disc", SENSING_MODELS)
    sensing_margin: float | None = optional(math.inf)  # m
    sensing_decay: float = number(0.5, 0, 1e9)  # λ
    sensing_shape: float = number(0.5, 0, 20, above=True)  # β
    detection_threshold: float | None = optional(1, above=True)
    move_share: float = number(0.1, 0, 1)  # a_limit
    move_limit: Given[ArrayLike | None, tuple[float, float]] = parameter()
    comm_range: float | None = optional(MAX_COORDINATE, above=True)
    position_error: float | None = optional(MAX_COORDINATE)
    spacing: float | None = optional(MAX_COORDINATE)
    clearance: float | None = optional(MAX_COORDINATE)
    rounds: int = number(300, 0, MAX_ROUNDS)  # r
    energy_model: str | EnergyModel = model("leach", ENERGY_MODELS)
    head_probability: float = number(0.05, 1e-6, 1)  # p
    headless_rounds: str = parameter("silent", partial(check_choice, choices=("silent", "direct")))
    schedule_seed: int = number(0, 0, None)
    packet_bits: int = number(4000, 1, 10**12)  # l
    move_energy: float = number(5e-6, 0, 1e9)  # E_d
    electronics_energy: float = number(50e-9, 0, 1)  # E_elec
    fusion_energy: float = number(5e-9, 0, 1)  # E_DA
    free_space_energy: float = number(10e-12, 0, 1)  # E_fs
    multipath_energy: float = number(0.0013e-12, 0, 1)  # E_mp
    population: int = number(20, 2, MAX_POPULATION)  # P_size
    pc1: float = number(0.5, 0, 1)
    pc2: float = number(0.9, 0, 1)
    mutation_probability: float = number(0.1, 0, 1)  # p_m
    max_density: int = number(5, 1, MAX_NODES)  # Num*max
    resolution: float = number(0.01, 1e-6, MAX_COORDINATE)
    initial_ary: int = number(50, 2, MAX_ARY)  # N(0)
    k_min: int = number(15, 0, None)
    k_limit: int = number(40, 1, None)
    score_limit: Given[float | None, float] = optional(math.inf, above=True)

    if TYPE_CHECKING:
        _parts: _Parts = dataclasses.field(init=False)

    def __post_init__(self) -> None:
        values = checked_values(self)
        derived = tuple(name for name in _DERIVED if values[name] is None)
        xy = checked_points("nodes", values["nodes"], may_be_empty=isinstance(self, Site))
        nodes = checked_table(xy, values)
        if not isinstance(self, Site):
            _check_enough_live_nodes(nodes, values["k_coverage"])
        values |= nodes.arguments() | checked_site(values, nodes)
        values |= checked_demand(values)
        if values["score_limit"] is None:
            batteries = nodes.initial_energy[nodes.is_live]
            has_batteries = has_energy(self) and len(batteries) > 0
            battery = float(np.median(batteries)) if has_batteries else 1.0
            values["score_limit"] = SCORE_LIMIT_PER_JOULE * battery
        environment = _environment(values)
        environment.check_ranges(nodes.sensing_range[nodes.is_live])
        evolution = _part(EvolutionSettings, values)
        parts = _Parts(nodes, environment, evolution, values["is_outside"], derived)
        vars(self).update({name: values[name] for name in DEFAULTS}, _parts=parts)  # It is frozen.

    @classmethod
    def random(cls, n: int = 50, *, seed: int | None = None, **parameters: Any) -> "Scenario":
        """Scatter nodes uniformly over the field, outside any obstacles.

        Args:
            n: The number of nodes.
            seed: The same seed gives the same positions.
            **parameters: Any other arguments of `Scenario`.

        Returns:
            The new scenario.

        Example:
            >>> from deap_wsn import Scenario
            >>> Scenario.random(80, seed=1, field=(200, 100)).nodes.shape
            (80, 2)
        """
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

        It is empty for a scenario that was made of values.
        """
        return tuple(source_of(self).get("inputs", ()))

    def replace(self, **changes: Any) -> "Scenario":
        """Make a copy with some parameters changed.

        Args:
            **changes: Any arguments of `Scenario`. Parameters that were left to follow others,
                such as the sink and the move limit, follow the new values.

        Returns:
            The changed copy.

        Example:
            >>> from deap_wsn import Scenario
            >>> Scenario([(10, 10)]).replace(field=(300, 100)).move_limit
            (30.0, 10.0)
        """
        return copy_as(Scenario, self, changes)

    def __len__(self) -> int:
        return len(self.nodes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and digest(self) == digest(other)

    def __hash__(self) -> int:
        return hash(digest(self))

    def __repr__(self) -> str:
        return f"<Scenario: {len(self)} nodes in {self.field}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle holds only the arguments, so that it still opens when the parts change.
        kind = (Site,) if isinstance(self, Site) else ()
        return _rebuild, (_arguments(self), *kind), {"_source": source_of(self)}


class Site(Scenario):
    """A deployment area with its existing nodes, as `place` gets it. There may be no nodes yet.

    Unlike any other scenario, it may have too few live nodes to cover anything.
    """


DEFAULTS: dict[str, Any] = {one.name: one.default for one in dataclasses.fields(Scenario)}


def nodes_of(scenario: Scenario) -> NodeTable:
    """Return the scenario's node table."""
    return scenario._parts.nodes


def environment_of(scenario: Scenario) -> Environment:
    """Return the scenario's environment."""
    return scenario._parts.environment


def evolution_of(scenario: Scenario) -> EvolutionSettings:
    """Return the scenario's settings of the evolutionary search."""
    return scenario._parts.evolution


def sensors_of(scenario: Scenario) -> Sensors:
    """Return the scenario's live nodes as sensors."""
    return Sensors.of(environment_of(scenario), nodes_of(scenario))


def is_outside(scenario: Scenario) -> Bools:
    """Tell which nodes stand outside the field, as `allow_outside` lets them."""
    return scenario._parts.is_outside


def has_energy(scenario: Scenario) -> bool:
    """Tell whether batteries matter, as they do under every energy model but `none`."""
    return scenario.energy_model != NO_ENERGY


def has_sink(scenario: Scenario) -> bool:
    """Tell whether the sink's position makes any difference."""
    return has_energy(scenario) or scenario.comm_range is not None


def note_source(scenario: Scenario, **facts: Any) -> None:
    """Attach plain data on the files that a scenario came from. The models ignore them."""
    vars(scenario)["_source"] = source_of(scenario) | facts


def source_of(scenario: Scenario) -> dict[str, Any]:
    """Return all facts that `note_source` has attached."""
    return getattr(scenario, "_source", {})


def copy_as(kind: type[Scenario], scenario: Scenario, changes: dict[str, Any]) -> Scenario:
    """Return a changed copy as a `Scenario` or a `Site`. It keeps the notes on unchanged files."""
    for name in changes:
        check_choice("scenario parameter", name, DEFAULTS)
    new_target_ids: Any = {"target_ids": None} if "targets" in changes else {}
    changed = kind(**_arguments(scenario) | new_target_ids | changes)
    if not {"nodes", "field"} <= changes.keys():  # With both new, it is another site.
        # New positions are still those of the node file's nodes, so its sentence stays.
        replaced = tuple(f"{name} from " for name in changes if name != "nodes")
        inputs = tuple(one for one in scenario.inputs if not one.startswith(replaced))
        source = _earlier_releases.source_after(changes, source_of(scenario))
        note_source(changed, **source | {"inputs": inputs})
    return changed


def digest(scenario: Scenario) -> str:
    """Return a fingerprint that is the same in every process, and differs between scenarios.

    Values at their defaults are left out, so that a new parameter does not change stored digests.
    """
    changed = sorted(item for item in _plain(scenario).items() if item[1] != DEFAULTS[item[0]])
    return hashlib.sha256(ascii(changed).encode()).hexdigest()


def model_differences(one: Scenario, other: Scenario) -> list[str]:
    """Return the parameters in which two scenarios differ, other than the search's settings."""
    ours, theirs, settings = _plain(one), _plain(other), vars(evolution_of(one))
    return [name for name in ours if ours[name] != theirs[name] and name not in settings]


def _arguments(scenario: Scenario) -> dict[str, Any]:
    """Return the keywords that make the scenario again."""
    nodes, environment, *_, derived = scenario._parts
    return (
        {name: None if name in derived else getattr(scenario, name) for name in DEFAULTS}
        | {name: compact(values) for name, values in nodes.columns.items()}
        | {"field": environment.outline, "obstacles": environment.given_obstacles}
    )


def _plain(scenario: Scenario) -> dict[str, Any]:
    """Return every parameter as plain data, which can be compared and hashed."""
    values = {name: getattr(scenario, name) for name in DEFAULTS}
    for name in nodes_of(scenario).columns.keys() - _earlier_releases.COLUMNS_IN_EVERY_DIGEST:
        values[name] = compact(values[name])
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


def _rebuild(arguments: Mapping[str, Any], kind: type[Scenario] = Scenario) -> Scenario:
    return kind(**arguments)


def _check_enough_live_nodes(nodes: NodeTable, k: int) -> None:
    if not (live := int(nodes.is_live.sum())):
        raise InputError("no node has any energy: initial_energy must be above 0 for at least one")
    if k > live:
        raise InputError(
            f"k_coverage is {k:,}, but only {live:,} live node{' is' if live == 1 else 's are'} "
            "there to sense a point: lower `k_coverage`"
        )


def _environment(values: Mapping[str, Any]) -> Environment:
    targets = values["target_set"]
    points = [np.reshape(values["field"].bounds, (2, 2)), values["nodes"]]
    extent = np.ptp(np.vstack([*points, *([] if targets is None else [targets.xy])]), axis=0)
    return _part(Environment, {**values, "targets": targets, "diameter": float(np.hypot(*extent))})


def _part(kind: Callable[..., Part], values: Mapping[str, Any]) -> Part:
    """Make a dataclass from those of the values that are named like its fields."""
    return kind(**{name: values[name] for name in kind.__annotations__})
