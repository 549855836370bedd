"""Counting the evaluations that are made inside operators.

While the loop runs `seed` or `refine`, it opens a budget. Every function that evaluates calls
`spend` first, so a user-defined operator is counted and capped without any code of its own.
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
    """The number of evaluations that are allowed, and the number that have been made."""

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
    """Limit the block to `cap` evaluations, and charge them to the open budget."""
    share = Budget(0)
    try:
        with metered(min(max(cap, 0), remaining())) as share:
            yield
    finally:
        spend(share.spent)


def remaining() -> float:
    """Return the number of evaluations that the open budget still allows."""
    budget = _open.get()
    return math.inf if budget is None else budget.cap - budget.spent


def spend(evaluations: int = 1) -> None:
    """Charge the open budget, if there is one, for evaluations about to be made."""
    budget = _open.get()
    if budget is not None:
        if budget.spent + evaluations > budget.cap:
            raise BudgetSpentError
        budget.spent += evaluations
