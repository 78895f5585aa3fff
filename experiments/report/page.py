"""A report as one HTML page, with no script and nothing to fetch."""

import html
from collections.abc import Sequence
from pathlib import Path

from tamp_gym.experiments.report import charts
from tamp_gym.experiments.report.document import Block, Cell, Charts, Command, Heading, Table, Text
from tamp_gym.experiments.report.figures import Count, Figure
from tamp_gym.files import read_text
from tamp_gym.tables import one_line

_WORDS = ("Task", "Planner", "Prior", "Seeds", "Status", "Cause")
"""The columns that are set to the left."""


def to_html(blocks: Sequence[Block]) -> str:
    panels = (panel for block in blocks if isinstance(block, Charts) for panel in block.panels)
    series = list(dict.fromkeys(name for panel in panels for name in panel.lines))
    title = next(block.text for block in blocks if isinstance(block, Heading))
    return "\n".join([
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_text(title)}</title>",
        f"<style>\n{read_text(Path(__file__).with_name('page.css'))}</style>\n</head>\n<body>",
        *(_block(block, series) for block in blocks),
        "</body>\n</html>\n",
    ])  # fmt: skip


def _block(block: Block, series: Sequence[str]) -> str:
    match block:
        case Heading(level, text):
            return f"<h{level}>{_text(text)}</h{level}>"
        case Text(text, is_warning):
            return f'<p class="{"warning" if is_warning else "prose"}">{_text(text)}</p>'
        case Command(text):
            return f"<pre>{_text(text)}</pre>"
        case Table(folded=""):
            return _table(block)
        case Table(folded=line):
            return f"<details><summary>{_text(line)}</summary>{_table(block)}</details>"
    return _charts(block, series)


def _table(table: Table) -> str:
    kinds = {name: _kind(name, table) for name in table.columns}
    head = "".join(
        f'<th class="{kind}" colspan="{2 if kind == "figure" else 1}">{_text(name)}</th>'
        for name, kind in kinds.items()
    )
    lines, task = [], None
    for row in table.rows:
        cells = "".join(_cell(kind, row.get(name)) for name, kind in kinds.items())
        lines.append(f'<tr class="{"more" if row["Task"] == task else "first"}">{cells}</tr>')
        task = row["Task"]
    body = "\n".join(lines)
    return f'<div class="table"><table><thead><tr>{head}</tr></thead>\n{body}\n</table></div>'


def _kind(column: str, table: Table) -> str:
    if column in _WORDS:
        return f"words {column.lower()}"
    if any(isinstance(row.get(column), Figure) for row in table.rows):
        return "figure"
    return "solved" if column == "Solved" else "paper" if column.startswith("Paper") else "number"


def _cell(kind: str, cell: Cell) -> str:
    if isinstance(cell, Figure):  # Two cells, so that the values line up.
        value, interval = cell.texts()
        censored = " censored" if cell.bound else ""
        return f'<td class="value{censored}">{value}</td><td class="interval">{interval}</td>'
    if isinstance(cell, Count) and kind == "solved":
        bar = f'<span class="bar"><i style="width:{cell.some / cell.of:.0%}"></i></span>'
        return f"<td>{cell} {bar}</td>"
    text = "" if cell is None else _text(str(cell))
    return f'<td class="{kind}" colspan="{2 if kind == "figure" else 1}">{text}</td>'


def _charts(block: Charts, series: Sequence[str]) -> str:
    names = dict.fromkeys(name for panel in block.panels for name in panel.lines)
    legend = "".join(
        f'<li><svg viewBox="0 0 30 8"><g class="{charts.style(series.index(name))}">'
        f'<polyline points="0,4 30,4"/></g></svg>{_text(name)}</li>'
        for name in names
    )
    panels = "\n".join(
        f"<div><h4>{_text(panel.title)}</h4>{charts.to_svg(panel, series)}</div>"
        for panel in block.panels
    )
    return (
        f'<figure><figcaption>{_text(block.caption)}</figcaption><ul class="legend">{legend}</ul>\n'
        f'<div class="panels">{panels}</div></figure>'
    )


def _text(text: str) -> str:
    return html.escape(one_line(text))
