"""Keep users' text as text when a CSV file is opened in a spreadsheet, or by our own reader."""

import re

# = + - @ start a formula; # and % would make the row a comment. Leading apostrophes are counted
# in so that a name which really starts with one survives the round trip.
_ACTIVE = re.compile(r"'*(?:\s*[=+\-@#%]|[\t\r\n])")


def safe_cell(text: str) -> str:
    """`text`, behind an apostrophe if it could be taken for a formula or a comment.

    >>> safe_cell("=1+1"), safe_cell("BM 7")
    ("'=1+1", 'BM 7')
    """
    return "'" + text if _ACTIVE.match(text) else text


def plain_cell(cell: str) -> str:
    """The inverse of `safe_cell`. Also unwraps ="007", Excel's way to keep leading zeros."""
    if cell.startswith("'") and _ACTIVE.match(cell, 1):
        return cell[1:]
    if re.fullmatch(r'="[^"]*"', cell):
        return cell[2:-1]
    return cell
