"""Running a network round by round, until its nodes are dead."""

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

CURVE_POINTS = 201


@dataclass(frozen=True, kw_only=True, eq=False)
class Lifetime:
    """Simulated lives of one network, a row for each run.

    Rounds count from 1. A node that starts empty dies in round 0, and one that outlives the
    simulation in round `inf`.
    """

    death_round: Floats  # by run and node
    energy: Floats  # by run and node: joules left after the scenario's rounds
    first_death: Floats  # by run, among the nodes that had energy
    half_dead: Floats
    last_death: Floats
    rounds: Floats  # the rounds after which the curves are sampled
    live_nodes: Floats  # by run and sampled round
    coverage: Floats  # the same, of the connected nodes
    connected_nodes: Floats  # the same: those that are live and have a way to the sink
    sink_lost: Floats  # by run: the first round in which no live node can reach the sink
    delivered: Floats  # by run: the readings that arrived, of one from each node in each round


def simulate(
    scenario: Scenario,
    positions: ArrayLike | None = None,
    *,
    runs: int = 30,
    seed: int = 1,
    max_rounds: int = 100_000,
) -> Lifetime:
    """Run the network to its death, after paying for the moves to `positions` if there are any.

    Under a `position_error`, each run draws the nodes' positions anew. Without one, only LEACH
    draws at random, so any other energy model is run once.
    """
    runs = check_integer("runs", runs, 1, MAX_RUNS)
    if runs * len(scenario) > MAX_NODE_RUNS:
        raise InputError(f"runs times nodes must be at most {MAX_NODE_RUNS:,}: ask for fewer runs")
    seeds = np.random.SeedSequence(check_integer("seed", seed))
    last_round = max(check_integer("max_rounds", max_rounds, 1, MAX_ROUNDS), scenario.rounds)
    xy, model = checked_positions(scenario, positions), Model(scenario)
    if not has_energy(scenario):
        raise InputError(
            "under the energy model none no battery runs down, so there is no lifetime to "
            "simulate: give another --energy-model"
        )
    model.check_reachable(xy)
    _warn(model, xy)
    children = seeds.spawn(runs if model.energy.is_random or has_error(scenario) else 1)
    rng, distances = np.random.default_rng(seeds), model.distances(xy)
    ends_up = list(drawn_positions(scenario.field, xy, errors_of(scenario), len(children), rng))
    outcomes = [
        _Life(model, drawn, distances, child).live_to(last_round)
        for drawn, child in zip(ends_up, children, strict=True)
    ]
    energy, deaths, contacts, delivered = map(np.array, zip(*outcomes, strict=True))
    ordered = np.sort(deaths[:, model.live], axis=1)
    # Service may end long before the last death, and then gets points of its own.
    ends = np.minimum([deaths.max(), contacts.max()], last_round)
    rounds = np.unique(np.linspace(0, ends, CURVE_POINTS).round())
    return Lifetime(
        death_round=deaths,
        energy=energy,
        first_death=ordered[:, 0],
        half_dead=ordered[:, (len(model.live) - 1) // 2],
        last_death=ordered[:, -1],
        rounds=rounds,
        live_nodes=_counts(deaths, rounds),
        coverage=np.array(
            [_coverages(model, *run, rounds) for run in zip(ends_up, contacts, strict=True)]
        ),
        connected_nodes=_counts(contacts, rounds),
        sink_lost=contacts.max(axis=1) + 1,
        delivered=delivered,
    )


def mean_and_band(curves: Floats) -> Floats:
    """Three rows: the runs' mean, and the bounds of their middle 90%."""
    return np.vstack([curves.mean(axis=0), np.percentile(curves, (5, 95), axis=0)])


def _warn(model: Model, xy: Floats) -> None:
    measures, has_moved = model.measure(xy), not np.array_equal(xy, model.scenario.nodes)
    messages = [] if has_moved else list(unsuitable_settings(model, measures))
    if measures.cut_off:
        messages.append(
            f"{len(measures.cut_off)} of {len(model.live)} live nodes are cut off from the sink"
            f"{' after the moves' if has_moved else ''}, and so deliver and cover nothing: "
            "evaluate names them."
        )
    if breach := first_breach(model.scenario, xy):
        messages.append(f"{breach}.")
    for message in messages:
        warnings.warn(message, stacklevel=3)


class _Life:
    """One run. A node dies in the round that empties its battery, which then stays at 0."""

    def __init__(
        self, model: Model, xy: Floats, distances: Floats, seed: np.random.SeedSequence
    ) -> None:
        self.model, self.xy = model, xy
        self.rounds = model.energy.rounds(xy, np.random.default_rng(seed))
        moving = model.energy.move_cost * distances
        self.energy = np.maximum(model.scenario.initial_energy - moving, 0.0)
        self.deaths = np.where(self.energy > 0, np.inf, 0.0)
        self.played = 0

    def live_to(self, last_round: int) -> tuple[Floats, Floats, Floats, int]:
        """Energies after the scenario's rounds; rounds of death and of last contact; readings."""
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
        """Play up to and including a round; return each node's energy then."""
        while self.played < last_round and (live := np.flatnonzero(self.energy)).size:
            energy = self.energy[live]
            self.played = self.rounds.play(live, energy, range(self.played, last_round))
            self.energy[live] = np.maximum(energy, 0.0)
            self.deaths[live[energy <= 0]] = self.played
        return self.energy.copy()


def _counts(ends: Floats, rounds: Floats) -> Floats:
    """By run and round: how many nodes have their end still before them."""
    return np.array(
        [len(run) - np.searchsorted(np.sort(run), rounds, side="right") for run in ends], float
    )


def _coverages(model: Model, xy: Floats, contacts: Floats, rounds: Floats) -> list[float]:
    """What the connected nodes cover after each of some rounds."""
    by_count: dict[int, float] = {}  # Nodes only drop out, so their count tells which they are.
    coverages = []
    for connected in (contacts > now for now in rounds):
        if (count := int(connected.sum())) not in by_count:
            sensing = model.sensing.with_ranges(model.scenario.sensing_range[connected])
            by_count[count] = sensing.coverage(xy[connected])
        coverages.append(by_count[count])
    return coverages
