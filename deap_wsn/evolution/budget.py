"""Counting the evaluations that operators make for themselves.

While the loop runs `seed` or `refine`, it opens a budget. Whatever evaluates calls `spend` first,
so a user's operator is counted and capped without knowing of it.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


class BudgetSpentError(Exception):
    """The cap allows no more evaluations. It ends the operator's call, not the run."""


@dataclass
class Budget:
    """How many evaluations may be made, and how many have been."""

    cap: float
    spent: int = 0


_open: ContextVar[Budget | None] = ContextVar("budget", default=None)


@contextmanager
def metered(cap: float) -> Iterator[Budget]:
    """Count the evaluations inside the block, and allow `cap` of them."""
    budget = Budget(cap)
    token = _open.set(budget)
    try:
        yield budget
    finally:
        _open.reset(token)


@contextmanager
def share_of_budget(cap: float) -> Iterator[None]:
    """Allow the block no more than `cap` of the open budget's evaluations."""
    share = Budget(0)
    try:
        with metered(min(max(cap, 0), remaining())) as share:
            yield
    finally:
        spend(share.spent)


def remaining() -> float:
    """How many evaluations the open budget still allows."""
    budget = _open.get()
    return math.inf if budget is None else budget.cap - budget.spent


def spend(evaluations: int = 1) -> None:
    """Charge the open budget, if there is one, for evaluations about to be made."""
    budget = _open.get()
    if budget is not None:
        if budget.spent + evaluations > budget.cap:
            raise BudgetSpentError
        budget.spent += evaluations
