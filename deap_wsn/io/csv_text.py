"""CSV text that keeps every digit, and whose cells a spreadsheet never runs as formulas."""

import re
from collections.abc import Iterable

import numpy as np

# A leading apostrophe stops a spreadsheet from running a formula. A formula that already has
# apostrophes gets one more, so that `unguard` restores the text exactly.
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_PLAIN_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")
# Spreadsheets may split at other separators too, and some readers treat #, % or // as a comment.
_NEEDS_QUOTES = re.compile(r'[,;|"\t\r\n#%]|^//')


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Return a comma-separated table, with floats at full precision and None as a blank cell."""
    return "".join(",".join(map(_cell, row)) + "\n" for row in (header, *rows))


def unguard(text: str) -> str:
    """Remove the apostrophe that `csv_text` puts before text that looks like a formula."""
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
