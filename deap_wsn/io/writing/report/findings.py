"""What a study's tests show, and what they cannot, in plain words."""

import itertools
from collections.abc import Sequence

from deap_wsn.io.writing.report.comparisons import WORDS, number
from deap_wsn.studies.analysis import Analysis, Difference, Family, Scope

UNEQUAL = 1.1  # The ratio of evaluations beyond which a comparison needs a caveat.
WITH_ERROR = (
    "The figures with error are those of each run's one chosen plan, over draws of the position "
    "error that the search never saw. The plain figures are those of the exact positions, for the "
    "run's whole front."
)
SOME_WITH_ERROR = (
    "Some runs have no position error. A mean or a test that would include them has no figures "
    "with error."
)


def conclusions(analysis: Analysis) -> dict[str, list[str]]:
    """The study's findings under their headings."""
    whole, across = analysis.scopes[-1], analysis.across_starts
    unconnected = [
        f"{one.algorithm} left nodes cut off from the sink in {one.unconnected} of its "
        f"{_count(one.runs, 'run')}. Its figures include those plans."
        for one in whole.summaries
        if one.unconnected
    ]
    caveats = {
        "Runs of another release": list(analysis.notes),
        "Position error": _error_notes(analysis),
        "Unconnected plans": unconnected,
    }
    caveats = {heading: sentences for heading, sentences in caveats.items() if sentences}
    if not whole.family.differences:
        return caveats
    if across is None:
        where = f"On {whole.start}"
        beyond = ["One start says nothing about others: add starts to learn about them."]
    else:
        where = f"On these {len(analysis.scopes) - 1} starts"
        beyond = findings(across, "start")
    return caveats | {
        where: [*findings(whole.family, "paired run"), *_unequal_effort(whole)],
        "On other starts like these": beyond,
    }


def findings(family: Family, unit: str) -> list[str]:
    """A few sentences for each two algorithms. A pair of the tests is one `unit`."""
    by_rivals = itertools.groupby(family.differences, lambda one: (one.first, one.second))
    groups = [list(differences) for _, differences in by_rivals]
    if family.pairs >= family.needed:
        return [_verdict(group, unit) for group in groups]
    too_few = (
        f"{_count(family.pairs, unit)} cannot show any difference, however large: with "
        f"{len(family.differences)} tests, significance takes at least {family.needed}."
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
    if open_ := [WORDS[one.measure][0] for one in differences if one.winner is None]:
        sentences.append(f"{runs} cannot tell them apart in {_listed(open_, 'or')}.")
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
        f"The effort is unequal: {most.algorithm} made {most.evaluations:,.0f} evaluations a run, "
        f"and {least.algorithm} {least.evaluations:,.0f}."
    ]


def _are_same(differences: Sequence[Difference]) -> bool:
    return all(difference.is_nil for difference in differences)


def _count(count: int, unit: str) -> str:
    return f"{count} {unit}{'' if count == 1 else 's'}"


def _listed(items: Sequence[str], conjunction: str) -> str:
    *others, last = items
    return f"{', '.join(others)} {conjunction} {last}" if others else last
