"""Sentences that say what a study's tests show, and what they cannot show."""

import itertools
from collections.abc import Sequence

from deap_wsn.io.writing.report.comparisons import WORDS, number
from deap_wsn.studies.analysis import Analysis, Difference, Family, Scope

UNEQUAL = 1.1  # The report warns if the algorithms' evaluations differ by more than this factor.
WITH_ERROR = (
    "The measures with error describe each run's chosen plan, over draws of the position error "
    "that the search did not use. The other measures describe the run's whole Pareto front, at the "
    "exact positions."
)
SOME_WITH_ERROR = (
    "Some runs have no position error. A mean or a test that would include them has no measures "
    "with error."
)


def conclusions(analysis: Analysis) -> dict[str, list[str]]:
    """Return the study's findings and caveats as sentences, by their headings."""
    whole, across = analysis.scopes[-1], analysis.across_starts
    unconnected = [
        f"{one.algorithm} left nodes disconnected in {one.unconnected} of its "
        f"{_count(one.runs, 'run')}. Its results include those plans."
        for one in whole.summaries
        if one.unconnected
    ]
    caveats = {
        "Runs of another release": list(analysis.notes),
        "Position error": _error_notes(analysis),
        "Disconnected plans": unconnected,
    }
    caveats = {heading: sentences for heading, sentences in caveats.items() if sentences}
    if not whole.family.differences:
        return caveats
    if across is None:
        where = f"On {whole.start}"
        beyond = [
            "One start says nothing about others: add more starts to draw a general conclusion."
        ]
    else:
        where = f"On these {len(analysis.scopes) - 1} starts"
        beyond = findings(across, "start")
    return caveats | {
        where: [*findings(whole.family, "paired run"), *_unequal_effort(whole)],
        "On other starts like these": beyond,
    }


def findings(family: Family, unit: str) -> list[str]:
    """Return a verdict on each pair of algorithms. `unit` names what the tests count as a pair."""
    by_rivals = itertools.groupby(family.differences, lambda one: (one.first, one.second))
    groups = [list(differences) for _, differences in by_rivals]
    if family.pairs >= family.needed:
        return [_verdict(group, unit) for group in groups]
    too_few = (
        f"{_count(family.pairs, unit)} cannot show any difference, however large: with "
        f"{len(family.differences)} tests, significance needs at least {family.needed} pairs."
    )
    return [too_few, *(_verdict(group, unit) for group in groups if _are_same(group))]


def _error_notes(analysis: Analysis) -> list[str]:
    if not analysis.has_error:
        return []
    all_have_error = all(one.has_error for one in analysis.scopes[-1].summaries)
    return [WITH_ERROR] if all_have_error else [WITH_ERROR, SOME_WITH_ERROR]


def _verdict(differences: Sequence[Difference], unit: str) -> str:
    first, second = differences[0].first, differences[0].second
    if _are_same(differences):
        return f"The results of {first} and {second} are identical."
    sentences = []
    for winner, loser in ((first, second), (second, first)):
        if won := [_lead(one, winner) for one in differences if one.winner == winner]:
            sentences.append(f"{winner} beats {loser} in {_listed(won, 'and')}.")
    runs = _count(max(one.pairs for one in differences), unit)
    if not sentences:
        return f"{runs} cannot tell {first} from {second} in any measure."
    if undecided := [WORDS[one.measure][0] for one in differences if one.winner is None]:
        sentences.append(f"{runs} cannot tell them apart in {_listed(undecided, 'or')}.")
    return " ".join(sentences)


def _lead(difference: Difference, winner: str) -> str:
    name, unit = WORDS[difference.measure]
    lead = difference.mean if winner == difference.first else -difference.mean
    amount = f"{number(difference.measure, lead, '+')} {unit}"
    return f"{name} ({amount.strip()})"


def _unequal_effort(scope: Scope) -> list[str]:
    least, *_, most = sorted(scope.summaries, key=lambda summary: summary.evaluations)
    if most.evaluations <= UNEQUAL * least.evaluations:
        return []
    return [
        f"The effort is unequal: {most.algorithm} made {most.evaluations:,.0f} evaluations "
        f"per run, and {least.algorithm} made {least.evaluations:,.0f}."
    ]


def _are_same(differences: Sequence[Difference]) -> bool:
    return all(difference.is_all_zero for difference in differences)


def _count(count: int, unit: str) -> str:
    return f"{count} {unit}{'' if count == 1 else 's'}"


def _listed(items: Sequence[str], conjunction: str) -> str:
    *others, last = items
    return f"{', '.join(others)} {conjunction} {last}" if others else last
