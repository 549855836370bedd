"""Individuals and their fitness.

These are module-level classes, unlike those of `deap.creator`, so that joblib and Dask can pickle
them. Individuals are `array.array` objects: DEAP's operators can slice them like lists, and kernels
can read them without a copy.
"""

import copy
from array import array
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from deap import base
from numpy.typing import ArrayLike

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError
from deap_wsn._jit import are_indices, kernel, require
from deap_wsn.evolution.encoding import Encoding

REAL_OPERATORS_ADVICE = (
    'the genes are digits. Real-valued operators need make_toolbox(scenario, algorithm="nsga2"), '
    "whose genes are the moves; a user-defined operator may assign to individual.values instead"
)
_CACHES = frozenset({"_decoded", "_details"})
_BUILT_IN_ATTRIBUTES = _CACHES | {"encoding", "fitness", "ary"}


class Fitness(base.Fitness):
    """A DEAP fitness that carries its own weights.

    Ranking a population sets `rank` and `crowding_dist`. Changing the values resets both.
    """

    rank = 0
    crowding_dist = 0.0

    def __init__(self, weights: Sequence[float]) -> None:
        self.weights = weights

    def _set_values(self, values: Sequence[float]) -> None:
        self._delete_values()
        self.setValues(values)

    def _delete_values(self) -> None:
        for name in ("wvalues", "rank", "crowding_dist"):
            self.__dict__.pop(name, None)

    values = property(base.Fitness.getValues, _set_values, _delete_values)

    def __deepcopy__(self, memo: object) -> "Fitness":
        clone = Fitness.__new__(Fitness)
        clone.__dict__.update(vars(self))
        return clone


class Detailed(tuple[float, ...]):
    """Objective values with the other results of `evaluate`, which need not be computed again."""

    details: Any = None


class Genome(array):  # type: ignore[type-arg]
    """The base class of individuals. Two individuals are equal if they encode the same values.

    The constructor is that of `array`, because pickle calls it. To create an individual, call the
    `of` method of a subclass.
    """

    encoding: Encoding
    fitness: Fitness
    ary: int
    # Cached results. The genes may have changed since, so check that before using either.
    _decoded: Any = None
    _details: Any = None

    @classmethod
    def _of(
        cls, code: str, genes: np.ndarray, encoding: Encoding, weights: Sequence[float], ary: int
    ) -> Self:
        self = cls(code, genes.tobytes())
        self.encoding, self.fitness, self.ary = encoding, Fitness(weights), ary
        return self

    @property
    def genes(self) -> np.ndarray:
        """A writable NumPy view of the genes."""
        return np.frombuffer(self, self.typecode)

    @property
    def values(self) -> Floats:
        """The variables that the genes encode. Setting them rewrites the genes."""
        return self._decode()

    @values.setter
    def values(self, values: ArrayLike) -> None:
        flat = np.array(values, dtype=float).ravel()
        if flat.shape != self.encoding.low.shape or not np.isfinite(flat).all():
            raise ValueError(f"values must be {len(self.encoding.low)} finite numbers")
        self.set_genes(self._encode(flat))

    def set_genes(self, genes: np.ndarray) -> None:
        """Replace all the genes. Their number may change."""
        array.__setitem__(self, slice(None), array(self.typecode, genes.tobytes()))

    def clip(self, low: Floats, high: Floats) -> Self:
        """Clip the values to the given bounds, in place."""
        self.set_genes(self._encode(np.minimum(np.maximum(self._decode(), low), high)))
        return self

    def recode(self, ary: int) -> Self:
        """Encode the same values in base `ary`, in place. Real-valued genes stay as they are."""
        return self

    def settle(self) -> None:
        """Bring the genes into range after an operator; raise ValueError if they are unusable."""
        raise NotImplementedError

    def _decode(self) -> Floats:
        raise NotImplementedError

    def _encode(self, values: Floats) -> np.ndarray:
        raise NotImplementedError

    def __setitem__(self, where: Any, value: Any) -> None:
        try:
            if type(where) is slice and not isinstance(value, array):
                value = array(self.typecode, value)  # As with a list, any sequence will do.
            array.__setitem__(self, where, value)
        except TypeError as error:
            if not self.ary:
                raise
            raise TypeError(f"{error}: {REAL_OPERATORS_ADVICE}") from error

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Genome) and np.array_equal(self.values, other.values)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __copy__(self) -> Self:
        return self.__deepcopy__({})

    def __deepcopy__(self, memo: Any) -> Self:
        clone = array.__new__(type(self), self.typecode, self)
        clone.__dict__.update(self.__dict__, fitness=self.fitness.__deepcopy__(memo))
        clone.take_attributes(self, memo)
        return clone

    def take_attributes(self, other: "Genome", memo: Any = None) -> None:
        """Copy the attributes that a user has added to another individual."""
        for name in other.__dict__.keys() - _BUILT_IN_ATTRIBUTES:
            setattr(self, name, copy.deepcopy(getattr(other, name), memo))

    def __reduce_ex__(self, protocol: Any) -> Any:
        state = {name: value for name, value in vars(self).items() if name not in _CACHES}
        return *super().__reduce_ex__(protocol)[:2], state


class Individual(Genome):
    """An individual whose genes are digits in base `ary`, with L digits for each variable."""

    @classmethod
    def of(cls, encoding: Encoding, weights: Sequence[float], values: Floats, ary: int) -> Self:
        """Return an individual that encodes `values` in base `ary`."""
        return cls._of("q", encoding.encode(values, ary), encoding, weights, ary)

    def recode(self, ary: int) -> Self:
        if ary != self.ary:
            self.set_genes(self.encoding.encode(self.values, ary))
            self.ary = ary
        return self

    def settle(self) -> None:
        self.encoding.check(self, self.ary)
        _wrap(self.genes, self.ary)

    def _decode(self) -> Floats:
        key = self.ary, self.tobytes()  # Comparing digits is much quicker than decoding them.
        if self._decoded is None or self._decoded[0] != key:
            self._decoded = key, self.encoding.decode(self.genes, self.ary)
        return self._decoded[1].copy()

    def _encode(self, values: Floats) -> np.ndarray:
        return self.encoding.encode(values, self.ary)


class RealIndividual(Genome):
    """An individual whose genes are the variables, for real-coded algorithms. Its `ary` is 0."""

    @classmethod
    def of(cls, encoding: Encoding, weights: Sequence[float], values: Floats) -> Self:
        """Return an individual whose genes are `values`."""
        return cls._of("d", values, encoding, weights, 0)

    def settle(self) -> None:
        self.genes[:] = self._decode()

    def _decode(self) -> Floats:
        if len(self) != (count := len(self.encoding.low)):
            raise ValueError(f"an individual has {len(self)} genes instead of {count}")
        if np.isnan(self.genes).any():
            raise ValueError("an individual holds NaN")
        return self._encode(self.genes)

    def _encode(self, values: Floats) -> np.ndarray:
        return np.minimum(np.maximum(values, self.encoding.low), self.encoding.high)


def checked(individual: object) -> Genome:
    """Return `individual`, or raise InputError if it is not a `Genome`."""
    if isinstance(individual, Genome):
        return individual
    raise InputError(
        f"{type(individual).__name__!r} objects cannot be this toolbox's individuals: classes "
        "from deap.creator, like plain lists, lack its encoding. Create individuals with "
        "toolbox.individual() and assign to their values, or use toolbox.encode(positions)"
    )


def checked_values(individual: object, encoding: Encoding) -> Floats:
    """Return an individual's values, or raise InputError if `encoding` needs another number."""
    values = checked(individual).values
    if len(values) != len(encoding.low):
        raise InputError(
            f"an individual has {len(values)} values, but this toolbox needs "
            f"{len(encoding.low)}: it is from another toolbox"
        )
    return values


@kernel
def _wrap(digits: np.ndarray, ary: int) -> None:
    require(ary > 0)
    if not are_indices(digits, ary):
        for place in range(len(digits)):
            digits[place] %= ary
