"""`simulate`: running a network round by round, until its nodes are dead."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError, check_integer
from deap_wsn._limits import MAX_NODE_RUNS, MAX_ROUNDS, MAX_RUNS
from deap_wsn.network.assessment import unsuitable_settings
from deap_wsn.network.geometry.links import last_contacts
from deap_wsn.network.model import Model, checked_positions
from deap_wsn.network.position_error import drawn_positions, errors_of, has_error
from deap_wsn.network.scenario import Scenario, has_energy
from deap_wsn.network.separation import first_breach

CURVE_POINTS = 201  # the number of evenly spaced rounds at which the curves are sampled


@dataclass(frozen=True, kw_only=True, eq=False)
class Lifetime:
    """The result of `simulate`. Every attribute but `rounds` is an array with a row for each run.

    Rounds count from 1. A node that starts without energy dies in round 0, and one that outlives
    the simulation dies in round `inf`.

    Attributes:
        death_round: The round in which each node dies, by run and node.
        energy: The joules that are left after the scenario's `rounds`, by run and node.
        first_death: The round of the first death among the nodes that had a battery.
        half_dead: The round by which half of those nodes are dead.
        last_death: The round of the last death.
        rounds: The rounds after which the next three attributes are sampled.
        live_nodes: The number of live nodes, by run and sampled round.
        coverage: The coverage by the connected nodes, by run and sampled round.
        connected_nodes: The number of live nodes with a path to the sink, by run and sampled
            round. Without a `comm_range`, every live node is connected.
        sink_lost: The first round in which no live node can reach the sink.
        delivered: The number of readings that reach the sink. Each live node takes one per round.

    Example:
        >>> from deap_wsn import Scenario, simulate
        >>> nodes = [(50, 0), (100, 0)]  # The first node relays for the second.
        >>> scenario = Scenario(
        ...     nodes, field=(100, 10), sink=(0, 0), comm_range=60, energy_model="multi-hop"
        ... )
        >>> lifetime = simulate(scenario)
        >>> lifetime.death_round.tolist(), lifetime.sink_lost.tolist()
        ([[625.0, 1534.0]], [626.0])
    """

    death_round: Floats
    energy: Floats
    first_death: Floats
    half_dead: Floats
    last_death: Floats
    rounds: Floats
    live_nodes: Floats
    coverage: Floats
    connected_nodes: Floats
    sink_lost: Floats
    delivered: Floats


def simulate(
    scenario: Scenario,
    positions: ArrayLike | None = None,
    *,
    runs: int = 30,
    seed: int = 1,
    max_rounds: int = 100_000,
) -> Lifetime:
    """Run a network round by round until all its nodes are dead.

    Args:
        scenario: The network and its parameters.
        positions: One row (x, y) for each node, in the same metres as `scenario.nodes`. The nodes
            first move there and pay the energy for it. By default they stay where they are.
        runs: The number of independent runs. They differ in LEACH's cluster heads, and in the
            positions that are drawn under a `position_error`. Without either, nothing is random,
            so there is only one run.
        seed: The same seed gives the same runs.
        max_rounds: The round after which a run ends even if some nodes still live. The scenario's
            `rounds` is used if that is larger.

    Returns:
        A `Lifetime` with the rounds of death, and curves of the live nodes and the coverage.

    Raises:
        InputError: The energy model is "none", or an argument cannot be used.

    Example:
        >>> from deap_wsn import Scenario, simulate
        >>> scenario = Scenario([(20, 20), (20, 38)], field=(40, 40), energy_model="direct")
        >>> simulate(scenario).first_death.tolist()
        [802.0]
        >>> simulate(scenario, [(20, 24), (20, 38)]).first_death.tolist()  # nearer to the sink
        [899.0]
    """
    runs = check_integer("runs", runs, 1, MAX_RUNS)
    if runs * len(scenario) > MAX_NODE_RUNS:
        raise InputError(f"runs times nodes must be at most {MAX_NODE_RUNS:,}: lower `runs`")
    seeds = np.random.SeedSequence(check_integer("seed", seed))
    last_round = max(check_integer("max_rounds", max_rounds, 1, MAX_ROUNDS), scenario.rounds)
    xy, model = checked_positions(scenario, positions), Model(scenario)
    if not has_energy(scenario):
        raise InputError(
            "under the energy model none no battery runs down, so there is no lifetime to "
            "simulate: give another `energy_model`"
        )
    model.check_reachable(xy)
    _warn(model, xy)
    run_seeds = seeds.spawn(runs if model.energy.is_random or has_error(scenario) else 1)
    placements, distances = [xy] * len(run_seeds), model.distances(xy)
    if has_error(scenario):
        rng = np.random.default_rng(seeds)
        placements = list(drawn_positions(scenario.field, xy, errors_of(scenario), runs, rng))
    outcomes = [
        _Simulation(model, placement, distances, run_seed).run(last_round)
        for placement, run_seed in zip(placements, run_seeds, strict=True)
    ]
    energy, deaths, contacts, delivered = map(np.array, zip(*outcomes, strict=True))
    ordered = np.sort(deaths[:, model.live], axis=1)
    # The sink may be lost long before the last death, so each of the two periods is sampled.
    ends = np.minimum([deaths.max(), contacts.max()], last_round)
    rounds = np.unique(np.linspace(0, ends, CURVE_POINTS).round())
    return Lifetime(
        death_round=deaths,
        energy=energy,
        first_death=ordered[:, 0],
        half_dead=ordered[:, (len(model.live) - 1) // 2],
        last_death=ordered[:, -1],
        rounds=rounds,
        live_nodes=_remaining_counts(deaths, rounds),
        coverage=np.array(
            [_coverages(model, *run, rounds) for run in zip(placements, contacts, strict=True)]
        ),
        connected_nodes=_remaining_counts(contacts, rounds),
        sink_lost=contacts.max(axis=1) + 1,
        delivered=delivered,
    )


def mean_and_band(curves: Floats) -> Floats:
    """Return three rows: the mean over the runs, and their 5th and 95th percentiles."""
    return np.vstack([curves.mean(axis=0), np.percentile(curves, (5, 95), axis=0)])


def _warn(model: Model, xy: Floats) -> None:
    measures, has_moved = model.measure(xy), not np.array_equal(xy, model.scenario.nodes)
    messages = [] if has_moved else list(unsuitable_settings(model, measures))
    if measures.cut_off:
        messages.append(
            f"{len(measures.cut_off)} of {len(model.live)} live nodes are cut off from the sink"
            f"{' after the moves' if has_moved else ''}, and so deliver and cover nothing: "
            "evaluate lists them."
        )
    if breach := first_breach(model.scenario, xy):
        messages.append(f"{breach}.")
    for message in messages:
        warnings.warn(message, stacklevel=3)


class _Simulation:
    """A single run. A node dies in the round that empties its battery, which then stays at 0."""

    def __init__(
        self, model: Model, xy: Floats, distances: Floats, seed: np.random.SeedSequence
    ) -> None:
        self.model, self.xy = model, xy
        self.rounds = model.energy.rounds(xy, np.random.default_rng(seed))
        moving = model.energy.move_cost * distances
        self.energy = np.maximum(model.scenario.initial_energy - moving, 0.0)
        self.deaths = np.where(self.energy > 0, np.inf, 0.0)
        self.played = 0

    def run(self, last_round: int) -> tuple[Floats, Floats, Floats, int]:
        """Simulate up to `last_round`, and return four results.

        They are each node's energy after the scenario's rounds, its round of death, its last round
        with a path to the sink, and the total number of delivered readings.
        """
        scenario = self.model.scenario
        energy = self._run_to(scenario.rounds)
        self._run_to(last_round)
        contacts = self.deaths
        if scenario.comm_range is not None:
            sink = self.model.sink
            contacts = last_contacts(self.xy, sink, scenario.comm_range, self.deaths)
        served = np.minimum(contacts, last_round)
        readings = served - np.searchsorted(self.rounds.silent, served, side="right")
        return energy, self.deaths, contacts, int(readings.sum())

    def _run_to(self, last_round: int) -> Floats:
        """Simulate up to and including `last_round`, and return each node's energy then."""
        while self.played < last_round and (live := np.flatnonzero(self.energy)).size:
            energy = self.energy[live]
            self.played = self.rounds.play(live, energy, range(self.played, last_round))
            self.energy[live] = np.maximum(energy, 0.0)
            self.deaths[live[energy <= 0]] = self.played
        return self.energy.copy()


def _remaining_counts(ends: Floats, rounds: Floats) -> Floats:
    """Count, for each run and each of `rounds`, the nodes whose entry in `ends` is later."""
    return np.array(
        [len(run) - np.searchsorted(np.sort(run), rounds, side="right") for run in ends], float
    )


def _coverages(model: Model, xy: Floats, contacts: Floats, rounds: Floats) -> list[float]:
    """Return the coverage by the nodes that are still connected after each of `rounds`."""
    by_count: dict[int, float] = {}  # Nodes only drop out, so their count tells which they are.
    coverages = []
    for connected in (contacts > now for now in rounds):
        if (count := int(connected.sum())) not in by_count:
            sensing = model.sensing.with_ranges(model.scenario.sensing_range[connected])
            by_count[count] = sensing.coverage(xy[connected])
        coverages.append(by_count[count])
    return coverages
