"""Tables as Markdown and CSV, in which users' text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence

_MARKUP = re.compile(r"[\\`*_\[\]<>&~$#@]|:(?=//)|(?<=www)\.", re.IGNORECASE)
_FORMULA = ("=", "+", "-", "@")


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table, padded so that it also reads well in a terminal.

    Cells may hold markup, so pass users' text through `literal`.
    """
    cells = [[one_line(str(cell)).replace("|", "\\|") for cell in row] for row in (header, *rows)]
    widths = [max(1, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)


def literal(text: str) -> str:
    """Markdown that shows `text` as it is, within a line: no emphasis, link or HTML."""
    return _MARKUP.sub(r"\\\g<0>", one_line(text))


def one_line(text: str) -> str:
    """`text` with single spaces for its white space, and a mark for what cannot be printed."""
    line = " ".join(text.split())
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in line)


def spreadsheet(rows: Sequence[Mapping[str, object]]) -> str:
    """CSV with a column for each key. Text that would be a formula gets an apostrophe first."""
    file = io.StringIO()
    header = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(map(_inert, header))
    writer.writerows([_inert(row.get(key, "")) for key in header] for row in rows)
    return file.getvalue()


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = one_line(cell)
    return f"'{text}" if text.startswith(_FORMULA) else text
