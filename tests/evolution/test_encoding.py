import copy
import pickle

import numpy as np
import pytest
from deap import tools

from deap_wsn import InputError
from deap_wsn.evolution.encoding import Encoding
from deap_wsn.evolution.individual import Individual
from deap_wsn.evolution.variation import mutate_digits, splice

MOVES = Encoding.around_zero(np.array([-10, -3.217, 0, -10]), np.array([10, 10, 0, 0.004]), 0.01)


def individual(values, ary, encoding=MOVES):
    return Individual.of(encoding, (1.0, 1.0), np.array(values, float), ary)


def test_digits_are_the_number_in_base_n():
    encoding = Encoding.between(np.zeros(1), np.array([999.0]), 1)
    assert list(individual([472], 10, encoding)) == [4, 7, 2]
    encoding = Encoding.between(np.zeros(1), np.array([255.0]), 1)
    assert list(individual([0b10110010], 2, encoding)) == [1, 0, 1, 1, 0, 0, 1, 0]


@pytest.mark.parametrize(("ary", "length"), [(2, 11), (3, 7), (10, 4), (44, 3), (45, 2), (50, 2)])
def test_the_fewest_digits_that_resolve_a_centimetre(ary, length):
    assert len(individual([0] * 4, ary)) == 4 * length


def test_recoding_keeps_the_values_exactly():
    rng = np.random.default_rng(0)
    for _ in range(200):
        wanted = rng.uniform(MOVES.low, MOVES.high)
        one = individual(wanted, 50)
        values = one.values
        assert np.abs(values - wanted).max() < 0.01
        for ary in rng.integers(2, 1001, 4).tolist():
            assert one.recode(ary).values.tolist() == values.tolist()
            assert 0 <= min(one) <= max(one) < ary


@pytest.mark.parametrize("ary", [2, 7, 50])
def test_zero_and_the_bounds_can_be_reached(ary):
    assert individual([0] * 4, ary).values.tolist() == [0] * 4
    np.testing.assert_allclose(individual([-99] * 4, ary).values, [-10, -3.21, 0, -10])
    np.testing.assert_allclose(individual([99] * 4, ary).values, [10, 10, 0, 0])


def test_a_stray_digit_is_taken_modulo_n():
    one, other = individual([1, 2, 0, -3], 10), individual([1, 2, 0, -3], 10)
    one[0] += 30
    one[5] -= 10
    assert one == other
    one.settle()
    assert list(one) == list(other)


def test_one_plan_in_two_bases_enters_a_pareto_front_once():
    twins, front = [individual([1, 2, 0, -3], ary) for ary in (2, 50)], tools.ParetoFront()
    for twin in twins:
        twin.fitness.values = (1, 2)
    front.update(twins)
    assert len(front) == 1


@pytest.mark.parametrize(
    "twin_of",
    [
        copy.copy,
        copy.deepcopy,
        *(lambda x, p=p: pickle.loads(pickle.dumps(x, p)) for p in range(6)),
    ],
)
def test_copies_are_whole_and_independent(twin_of):
    one = individual([1, 2, 0, -3], 7)
    one.fitness.values, one.note = (1, 2), ["mine"]
    twin = twin_of(one)
    assert (twin, twin.ary, twin.fitness.values, twin.note) == (one, 7, (1, 2), ["mine"])
    twin[:2], twin.note[0] = [0, 0], "yours"
    del twin.fitness.values
    assert twin != one
    assert (one.fitness.values, one.note) == ((1, 2), ["mine"])


def test_cached_values_are_neither_pickled_nor_shared():
    one = individual([1, 2, 0, -3], 7)
    fresh = pickle.dumps(one)
    one.values[:] = 0
    assert (one.values.tolist(), pickle.dumps(one)) == ([1, 2, 0, -3], fresh)


def test_too_many_levels_are_refused():
    with pytest.raises(InputError, match="raise `resolution`"):
        Encoding.around_zero(np.array([-1e6]), np.array([1e6]), 0.01)


def test_a_crossed_variable_takes_the_other_parents_tail():
    np.random.seed(0)
    cuts = set()
    for _ in range(50):
        first, second = individual([0] * 4, 10), individual([0] * 4, 10)
        first[:], second[:] = [1] * 16, [2] * 16
        splice(first, second, np.array([[1.0, 0.0], [0.0, 1.0]]))
        assert list(first[8:]) + list(second[:8]) == [1] * 8 + [2] * 8
        for digits in (list(first[:4]), list(first[4:8]), list(second[8:12])[::-1]):
            assert digits == sorted(digits)
        cuts.add(first[:4].count(1))
    assert cuts == {0, 1, 2, 3}


def test_mutation_changes_one_digit_of_a_group_with_the_given_probability():
    np.random.seed(0)
    one = individual([1, 2, 0, -3], 3)
    changes = np.array(
        [
            (mutate_digits(copy.copy(one), 0.3, group=2)[0].genes != one.genes)
            .reshape(2, -1)
            .sum(1)
            for _ in range(2000)
        ]
    )
    assert changes.max() == 1
    assert changes.mean() == pytest.approx(0.3, abs=0.025)
