"""Schedulers for the ary number N(k): the base of the individuals' digits in generation k."""

import math
from collections.abc import Callable
from functools import partial

from deap import tools

from deap_wsn._errors import InputError, OperatorError, check_integer, check_number
from deap_wsn._limits import MAX_ARY
from deap_wsn._names import short_name


class AryScheduler:
    """A rule that gives the ary number N(k), the base of the digits in generation k.

    The class methods `constant`, `fixed` and `adaptive` return the paper's rules. The constructor
    takes a user-defined rule. A scheduler keeps no state, so many runs can share one.

    Args:
        rule: A function `rule(k, logbook)`. It gets the number of the generation, and the logbook
            with rows 0 to k − 1. It returns a whole number from 2 to 1,000.

    Raises:
        InputError: If `rule` is not callable.

    Example:
        >>> from deap_wsn import AryScheduler, evolve, make_box_toolbox
        >>> halving = AryScheduler(lambda k, logbook: max(2, 32 // 2**k))
        >>> toolbox = make_box_toolbox(sum, low=[0, 0], high=[1, 1])
        >>> population, logbook = evolve(toolbox, halving, 5, seed=1)
        >>> logbook.select("ary")
        [32, 16, 8, 4, 2, 2]
    """

    def __init__(self, rule: Callable[[int, tools.Logbook], int]) -> None:
        if not callable(rule):
            raise InputError(f"rule must be a function of (k, logbook), not {rule!r}")
        self._rule: Callable[..., int] = partial(_own_rule, rule)
        self._label = f"AryScheduler({short_name(rule)})"

    @classmethod
    def constant(cls, ary: int) -> "AryScheduler":
        """Return a scheduler that keeps N constant, as in N-ADENSGA. With 2, this is ADENSGA.

        Args:
            ary: The base N, from 2 to 1,000.

        Returns:
            An `AryScheduler`.

        Example:
            >>> from deap_wsn import AryScheduler
            >>> scheduler = AryScheduler.constant(10)
            >>> [scheduler(k, logbook=[]) for k in (0, 100)]
            [10, 10]
        """
        return cls._built_in(_constant, ary=check_integer("ary", ary, 2, MAX_ARY))

    @classmethod
    def fixed(cls, initial_ary: int = 50) -> "AryScheduler":
        """Return the scheduler of D-ADENSGA, which lowers N to 2 on a fixed curve (Eq. 12).

        Half of the decrease is done at generation 30.

        Args:
            initial_ary: N(0), the base in generation 0, from 2 to 1,000.

        Returns:
            An `AryScheduler`.

        Example:
            >>> from deap_wsn import AryScheduler
            >>> scheduler = AryScheduler.fixed(50)
            >>> [scheduler(k, logbook=[]) for k in (0, 30, 40, 120)]
            [50, 26, 8, 2]
        """
        return cls._built_in(
            _fixed, initial_ary=check_integer("initial_ary", initial_ary, 2, MAX_ARY)
        )

    @classmethod
    def adaptive(
        cls,
        initial_ary: int = 50,
        *,
        k_min: int = 15,
        k_limit: int = 40,
        score_limit: float | None = None,
    ) -> "AryScheduler":
        """Return the scheduler of AD-ADENSGA, which lowers N as the Score rises (Eq. 10 and 11).

        Args:
            initial_ary: N(0), the base in generation 0, from 2 to 1,000.
            k_min: The last generation in which N is kept at N(0).
            k_limit: The number of generations after `k_min` in which N falls to 2, if the Score has
                gained `score_limit` by then. With a smaller gain, N falls more slowly.
            score_limit: The gain in Score over generation 0 that is expected by then. By default
                `toolbox.score_limit` gives a gain that suits the problem.

        Returns:
            An `AryScheduler`.

        Example:
            >>> from deap_wsn import AryScheduler, Scenario, evolve, make_toolbox
            >>> scheduler = AryScheduler.adaptive(50, k_min=2, k_limit=5)
            >>> toolbox = make_toolbox(Scenario.random(50, seed=1))
            >>> population, logbook = evolve(toolbox, scheduler, 6, seed=1)
            >>> logbook.select("ary")
            [50, 50, 50, 47, 41, 35, 26]
        """
        if score_limit is not None:
            score_limit = check_number("score_limit", score_limit, above=True)
        return cls._built_in(
            _adaptive,
            initial_ary=check_integer("initial_ary", initial_ary, 2, MAX_ARY),
            k_min=check_integer("k_min", k_min),
            k_limit=check_integer("k_limit", k_limit, 1),
            score_limit=score_limit,
        )

    def __call__(self, k: int, logbook: tools.Logbook, *, score_limit: float = 0.035) -> int:
        """Return N(k), the base for generation `k`.

        Args:
            k: The number of the generation.
            logbook: The run's logbook, with rows 0 to k − 1.
            score_limit: The limit for an adaptive scheduler that was created without one.

        Returns:
            A whole number from 2 to 1,000.

        Raises:
            OperatorError: If the rule fails or returns anything else.

        Example:
            >>> from deap_wsn import AryScheduler
            >>> AryScheduler.fixed(50)(30, logbook=[])
            26
        """
        try:
            return check_integer("N", self._rule(k, logbook, score_limit), 2, MAX_ARY)
        except Exception as error:
            raise OperatorError(
                f"the scheduler failed in generation {k}: {type(error).__name__}: {error}"
            ) from error

    def __repr__(self) -> str:
        return self._label

    @classmethod
    def _built_in(cls, rule: Callable[..., int], **settings: float | None) -> "AryScheduler":
        scheduler = cls.__new__(cls)
        scheduler._rule = partial(rule, **settings)
        arguments = ", ".join(f"{name}={value}" for name, value in settings.items())
        scheduler._label = f"AryScheduler.{rule.__name__.lstrip('_')}({arguments})"
        return scheduler


def _own_rule(rule: Callable[..., int], k: int, logbook: tools.Logbook, _: float) -> int:
    return rule(k, logbook)


def _constant(*_: object, ary: int) -> int:
    return ary


def _fixed(k: int, *_: object, initial_ary: int) -> int:
    # As printed in the paper, Eq. 12 rises with k, so this is its mirror image. The curve only
    # approaches 2, so without the 0.01 it would always be rounded up to 3.
    return max(2, math.ceil(initial_ary - (initial_ary - 2) * k**7 / (30**7 + k**7) - 0.01))


def _adaptive(
    k: int,
    logbook: tools.Logbook,
    default_limit: float,
    *,
    initial_ary: int,
    k_min: int,
    k_limit: int,
    score_limit: float | None,
) -> int:
    if k <= k_min:
        return initial_ary
    gain = logbook[k - 1]["score"] - logbook[0]["score"]
    a = initial_ary * (k_limit + k_min) / ((score_limit or default_limit) * k_limit)  # Eq. 11
    ary = initial_ary - a * (k - k_min) * gain / k  # Eq. 10
    return math.ceil(min(max(ary, 2), initial_ary))
