"""The move budget: limits on a plan's total travel and on the number of nodes that move."""

import math
from dataclasses import dataclass

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._errors import check_integer, check_number

# Divisors for the shortest move under `max_travel`. That move is the smaller of the sensing range
# over the first, and the furthest that a node may move over the second.
RANGE_DIVISOR, LIMIT_DIVISOR = 12, 10


@dataclass(frozen=True)
class MoveBudget:
    """The limits on all the moves of a plan together. None means no limit."""

    max_travel: float | None = None  # metres, summed over all nodes
    max_moves: int | None = None

    def __post_init__(self) -> None:
        if self.max_travel is not None:
            vars(self)["max_travel"] = check_number("max_travel", self.max_travel)
        if self.max_moves is not None:
            vars(self)["max_moves"] = check_integer("max_moves", self.max_moves)

    def __bool__(self) -> bool:
        return self.max_travel is not None or self.max_moves is not None

    @property
    def travel(self) -> float:
        """The maximum total travel in metres, which is infinite if there is no limit."""
        return math.inf if self.max_travel is None else self.max_travel

    @property
    def moves(self) -> float:
        """The maximum number of nodes that move, which is infinite if there is no limit."""
        return math.inf if self.max_moves is None else self.max_moves

    def allows(self, lengths: Floats) -> bool:
        """Tell whether moves of these lengths are within the budget."""
        return bool(lengths.sum() <= self.travel and np.count_nonzero(lengths) <= self.moves)

    def keep_longest(self, moves: Floats) -> Floats:
        """Return the moves with all but the `max_moves` longest set to zero."""
        if self.max_moves is None:
            return moves
        kept = moves.copy()
        kept[np.argsort(-np.hypot(*moves.T), kind="stable")[self.max_moves :]] = 0.0
        return kept

    def shortest_move(self, sensing_range: float, move_limit: float) -> float:
        """Return the length in metres of the shortest move worth making, or 0 without `max_travel`.

        The optimum would divide the last metres among many tiny moves, which nobody would make.
        """
        if self.max_travel is None:
            return 0.0
        limit = min(move_limit, self.max_travel)
        return float(min(sensing_range / RANGE_DIVISOR, limit / LIMIT_DIVISOR))

    def shortened(self, moves: Floats, spare: float, shortest: float) -> Floats:
        """Shorten all moves by the same length, until `spare` metres of `max_travel` are unused.

        A move that is then no longer than `shortest` is set to zero.
        """
        lengths = np.hypot(*moves.T)
        excesses = np.cumsum(np.sort(lengths)[::-1]) - max(self.travel - spare, 0.0)
        left = lengths - max((excesses / np.arange(1, len(moves) + 1)).max(), 0.0)
        return (
            moves * np.divide(left, lengths, np.zeros(len(moves)), where=left > shortest)[:, None]
        )


UNLIMITED = MoveBudget()
