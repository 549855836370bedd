"""CSV that loses no digit, and that a spreadsheet shows rather than runs."""

import re
from collections.abc import Iterable

import numpy as np

# Apostrophes already before a formula get one more, so that the guard can be undone exactly.
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_PLAIN_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")
# Spreadsheets may split at other separators too, and readers take some marks for comments.
_NEEDS_QUOTES = re.compile(r'[,;|"\t\r\n#%]|^//')


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """A comma-separated table, with floats at full precision and None as a blank."""
    return "".join(",".join(map(_cell, row)) + "\n" for row in (header, *rows))


def unguard(text: str) -> str:
    """Text as it was before `csv_text` kept it from being a formula."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _cell(value: object) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None:
        return ""
    if isinstance(value, int | float):
        return repr(value)
    text = str(value)
    if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
