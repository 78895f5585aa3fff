"""A picture of a search tree, pieced together from the transitions that were simulated."""

from dataclasses import dataclass, field
from pathlib import Path
from xml.sax.saxutils import escape

from tamp_gym.errors import InputError
from tamp_gym.files import PathLike, replacing, write_text
from tamp_gym.mdp import BindingMDP, State
from tamp_gym.planners.search import Transition

_MOST_NODES = 600
_COLUMN, _ROW, _MARGIN = 46, 22, 24
_GREY, _BLUE, _RED, _GREEN, _INK = "#b8bdc6", "#4582d9", "#d9534a", "#2e9e57", "#22262c"


@dataclass(eq=False)
class _Node:
    parent: "_Node | None"
    label: str = ""
    children: list["_Node"] = field(default_factory=list)
    failures: int = 0
    is_on_plan: bool = False


class TreeRecorder:
    """A listener for a search. States are dots, and each counts the bindings that failed from it.

    A skeleton that starts from another's bindings hangs from the state where they part.
    """

    def __init__(self, path: PathLike) -> None:
        self._path = Path(path)
        if self._path.suffix.lower() not in (".svg", ".png"):
            raise InputError(f"cannot draw the tree as {path}: end the name in .svg or .png.")
        self._root = _Node(None)
        self._nodes: dict[tuple[BindingMDP, State | None], _Node] = {}
        self._reached: dict[State | None, _Node] = {None: self._root}
        self._skeletons: dict[BindingMDP, str] = {}
        self._left_out = 0

    def __call__(self, step: Transition) -> None:
        mdp, is_solved = step.mdp, step.mdp.is_solved(step.after)
        has_room = is_solved or len(self._nodes) < _MOST_NODES
        if (mdp, step.before) not in self._nodes and step.before in self._reached and has_room:
            name = self._skeletons.setdefault(mdp, f"S{len(self._skeletons) + 1}")
            self._nodes[mdp, step.before] = _add(self._reached[step.before], name)
        parent = self._nodes.get((mdp, step.before))
        if parent and step.after.failure:
            parent.failures += 1
        elif parent and has_room:
            node = self._nodes[mdp, step.after] = self._reached[step.after] = _add(parent, "")
            while is_solved and node.parent:
                node.is_on_plan, node = True, node.parent
        else:
            self._left_out += 1

    def save(self) -> None:
        drawing = _Drawing()
        legend = (
            "Dots: states, one decision a column. Red: bindings that failed there. Green: a plan."
        )
        skeletons = list(self._skeletons.items())[:20]
        notes = [legend, *(f"{name}: {mdp.skeleton}"[:150] for mdp, name in skeletons)]
        if self._left_out:
            notes.insert(1, f"{self._left_out:,} later transitions are left out.")
        for row, note in enumerate(notes):
            drawing.texts.append((_MARGIN, _MARGIN + 16 * row, note, _INK))
        drawing.place(self._root, _MARGIN, _MARGIN + 16 * len(notes) + _ROW)
        if self._path.suffix.lower() == ".svg":
            write_text(self._path, drawing.svg())
        else:
            drawing.save_png(self._path)


def _add(parent: _Node, label: str) -> _Node:
    parent.children.append(_Node(parent, label))
    return parent.children[-1]


class _Drawing:
    def __init__(self) -> None:
        self.lines: list[tuple[int, int, int, int, str]] = []
        self.dots: list[tuple[int, int, str]] = []
        self.texts: list[tuple[int, int, str, str]] = []

    def place(self, node: _Node, x: int, y: int) -> int:
        """Draw a subtree with its first line at `y`, and give the height of the next free line."""
        self.dots.append((x, y, _GREEN if node.is_on_plan else _BLUE))
        if node.label:
            self.texts.append((x - 6 * len(node.label) - 8, y - 4, node.label, _INK))
        if node.failures:
            self.texts.append((x + 6, y - 4, str(node.failures), _RED))
        below = y
        for child in node.children:
            color = _GREEN if child.is_on_plan else _GREY
            self.lines += [(x, y, x, below, color), (x, below, x + _COLUMN, below, color)]
            below = self.place(child, x + _COLUMN, below)
        return max(below, y + _ROW)

    def size(self) -> tuple[int, int]:
        right = max(x + 6 * len(text) for x, _, text, _ in self.texts)
        width = max(right, *(x + _COLUMN for x, _, _ in self.dots))
        return width + _MARGIN, max(y for _, y, _ in self.dots) + _MARGIN

    def svg(self) -> str:
        width, height = self.size()
        return "\n".join([
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            'font-family="sans-serif" font-size="11" stroke-width="2">',
            '<rect width="100%" height="100%" fill="white"/>',
            *(f'<path d="M{a} {b}L{c} {d}" stroke="{color}"/>' for a, b, c, d, color in self.lines),
            *(f'<circle cx="{x}" cy="{y}" r="4" fill="{color}"/>' for x, y, color in self.dots),
            *(f'<text x="{x}" y="{y}" fill="{c}">{escape(t)}</text>' for x, y, t, c in self.texts),
            "</svg>\n",
        ])  # fmt: skip

    def save_png(self, path: Path) -> None:
        from PIL import Image, ImageDraw

        image = Image.new("RGB", self.size(), "white")
        draw = ImageDraw.Draw(image)
        for *ends, color in self.lines:
            draw.line(ends, color, 2)
        for x, y, color in self.dots:
            draw.circle((x, y), 4, color)
        for x, y, text, color in self.texts:
            draw.text((x, y), text, color, anchor="ls", font_size=11)
        with replacing(path) as temporary:
            image.save(temporary, "PNG")
