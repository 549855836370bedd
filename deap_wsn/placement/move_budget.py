"""Caps on a plan's total travel and on its number of moves."""

import math
from dataclasses import dataclass

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._errors import check_integer, check_number

# No move is shorter than one such part of the sensing range; or if less, of a limit on travel.
RANGE_PARTS, LIMIT_PARTS = 12, 10


@dataclass(frozen=True)
class MoveBudget:
    """None is no cap."""

    max_travel: float | None = None  # metres in all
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
        """The most metres."""
        return math.inf if self.max_travel is None else self.max_travel

    @property
    def moves(self) -> float:
        """The most moves."""
        return math.inf if self.max_moves is None else self.max_moves

    def allows(self, lengths: Floats) -> bool:
        """Whether moves of these lengths keep to it."""
        return bool(lengths.sum() <= self.travel and np.count_nonzero(lengths) <= self.moves)

    def longest(self, moves: Floats) -> Floats:
        """The moves without the shortest ones that are too many."""
        if self.max_moves is None:
            return moves
        kept = moves.copy()
        kept[np.argsort(-np.hypot(*moves.T), kind="stable")[self.max_moves :]] = 0.0
        return kept

    def shortest_move(self, sensing_range: float, move_limit: float) -> float:
        """Under a cap on travel, the least that is worth sending a node; else 0.

        The best use of the last metres is to spread them thin, which nobody would carry out.
        """
        if self.max_travel is None:
            return 0.0
        limit = min(move_limit, self.max_travel)
        return float(min(sensing_range / RANGE_PARTS, limit / LIMIT_PARTS))

    def shortened(self, moves: Floats, spare: float, shortest: float) -> Floats:
        """Moves that leave `spare` metres of the travel: all lose one length, and stubs go."""
        lengths = np.hypot(*moves.T)
        excesses = np.cumsum(np.sort(lengths)[::-1]) - max(self.travel - spare, 0.0)
        left = lengths - max((excesses / np.arange(1, len(moves) + 1)).max(), 0.0)
        return (
            moves * np.divide(left, lengths, np.zeros(len(moves)), where=left > shortest)[:, None]
        )


UNLIMITED = MoveBudget()
