import csv
import html
import io
import random
import re

import pytest
from markdown_it import MarkdownIt

from tamp_gym.tables import literal, markdown, one_line, spreadsheet


def test_a_markdown_reader_shows_any_text_as_it_was():
    pieces = [*"\\`*_[]()<>&~|!#$ \né", "<b>", "&amp;", "http://a.b", "[a](b)", "x", "\udc80"]
    rng, reader = random.Random(0), MarkdownIt().enable(["table", "strikethrough"])
    texts = ["".join(rng.choices(pieces, k=6)) for _ in range(300)]
    page = reader.render(markdown(("Text", "n"), ((literal(text), 1) for text in texts)))
    cells = re.findall("<td>(.*)</td>", page)
    assert not any("<" in cell for cell in cells)
    assert [html.unescape(cell) for cell in cells[::2]] == [one_line(text) for text in texts]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " \t=1", "\r\n=1"])
def test_a_spreadsheet_gets_no_formula_and_keeps_its_numbers(text):
    file = io.StringIO(spreadsheet([{"name": text, "x": -1.5}, {"name": 'a,"b"', "y": 2}]))
    assert list(csv.reader(file, quoting=csv.QUOTE_NONNUMERIC)) == [
        ["name", "x", "y"],
        ["'" + text.strip(), -1.5, ""],
        ['a,"b"', "", 2],
    ]
