"""Reading the triangles of OBJ, STL and DAE files, and finding the files that a URDF names."""

import codecs
import difflib
import io
import os
import re
import warnings
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from tamp_gym.errors import InputError, check_name
from tamp_gym.world.pose import Array
from tamp_gym.world.xml_file import LARGEST, parse_numbers, parse_xml

MOST_BYTES = 100_000_000
MOST_TRIANGLES = 1_000_000

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def check_file(path: Path, most_bytes: int) -> None:
    """Raise unless `path` is a plain file of at most this size."""
    if not os.path.isfile(path):  # noqa: PTH113 - unlike Path's, it never raises
        names = []
        with suppress(OSError, ValueError):
            names = sorted(other.name for other in path.parent.iterdir() if other.is_file())
        near = difflib.get_close_matches(path.name, names, n=1)
        guess = f" Did you mean {near[0]!r}?" if near else ""
        raise InputError(f"there is no file {path}.{guess}")
    if path.stat().st_size > most_bytes:
        raise InputError(f"{path} is over the limit of {most_bytes // 10**6} MB.")


def mesh_path(filename: str, urdf: Path) -> Path:
    """The file that a URDF names. A package is looked for in the URDF's folder and those above."""
    name, folder = filename.replace("\\", "/").removeprefix("file://"), urdf.absolute().parent
    scheme, _, inside = name.rpartition("://")
    places = [folder / name]
    if scheme in ("package", "model"):  # A package's folder need not bear its name.
        above = (folder, *folder.resolve().parents)
        places = [parent / end for end in (inside, inside.partition("/")[2]) for parent in above]
    places += [Path(unquote(str(place))) for place in places]
    found = [*filter(os.path.isfile, places), *(p for p in places if os.path.isdir(p.parent))]  # noqa: PTH112
    return (found or places)[0]


def read_mesh(path: Path) -> tuple[Array, np.ndarray]:
    """The vertices (n, 3), and each triangle's indices among them (m, 3)."""
    check_file(path, MOST_BYTES)
    check_name(f"mesh format of {path}:", path.suffix.lower(), _READERS)
    try:
        vertices, faces = _READERS[path.suffix.lower()](path.read_bytes(), path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    if not 0 < len(faces) <= MOST_TRIANGLES:
        raise InputError(f"{path} has {len(faces)} triangles, and needs 1 to {MOST_TRIANGLES}.")
    if not (np.abs(vertices) < LARGEST).all():
        raise InputError(f"{path} has a vertex that is not a finite number under a million.")
    return vertices, faces


def _text(data: bytes) -> str:
    # Only comments and names hold other letters than ASCII, so no code page can change a shape.
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if is_utf16 else "utf-8-sig", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _vertex(words: list[str], path: Path, line: int) -> list[float]:
    try:
        return parse_numbers(words[1:4], 3)
    except InputError as error:
        raise InputError(f"{path}, line {line}: a vertex {error}") from None


def _obj(data: bytes, path: Path) -> tuple[Array, np.ndarray]:
    vertices: list[list[float]] = []
    faces: list[tuple[int, int, int]] = []
    for line, text in enumerate(_text(data).split("\n"), 1):
        words = text.partition("#")[0].split()
        if words[:1] == ["v"]:
            vertices.append(_vertex(words, path, line))
        elif words[:1] == ["f"]:
            try:
                numbers = [int(word.partition("/")[0]) for word in words[1:]]
            except ValueError:
                numbers = []
            if len(numbers) < 3 or not all(0 < abs(n) <= len(vertices) for n in numbers):
                raise InputError(
                    f"{path}, line {line}: a face needs three or more of the {len(vertices)} "
                    f"vertices above it, not {text[:60]!r}."
                )
            first, *others = (n - 1 if n > 0 else len(vertices) + n for n in numbers)
            faces += [(first, *others[i : i + 2]) for i in range(len(others) - 1)]  # type: ignore[misc]
            if len(faces) > MOST_TRIANGLES:
                break
    return np.array(vertices), np.array(faces)


def _stl(data: bytes, path: Path) -> tuple[Array, np.ndarray]:
    count = int.from_bytes(data[80:84], "little")
    if 0 <= len(data) - 84 - count * _FACET.itemsize < _FACET.itemsize:
        with np.errstate(invalid="ignore"):
            return _loose(np.frombuffer(data, _FACET, count, 84)["corners"].astype(float))
    text = _text(data).lower()
    rows = enumerate((line.split() for line in text.split("\n")), 1)
    corners = [_vertex(words, path, line) for line, words in rows if words[:1] == ["vertex"]]
    if "endsolid" not in text or len(corners) != 3 * text.count("endfacet"):
        raise InputError(f"{path} is cut off, or is not an STL file.")
    return _loose(np.array(corners))


def _dae(data: bytes, path: Path) -> tuple[Array, np.ndarray]:
    from collada import Collada
    from collada.common import DaeBrokenRefError, DaeUnsupportedError

    text = re.sub(r"^\s*<\?xml[^>]*>", "", _text(data))
    if sum(tag.tag == "instance_node" for tag in parse_xml(text, path).iter()) > 30:
        raise InputError(f"{path} repeats over 30 nodes. Export it as one mesh.")
    try:
        with warnings.catch_warnings(action="ignore"):
            ignored = [DaeUnsupportedError, DaeBrokenRefError] if "<image" in text else None
            model = Collada(io.BytesIO(text.encode()), ignore=ignored)
            shapes = (
                s for geometry in model.scene.objects("geometry") for s in geometry.primitives()
            )
            sets = (s.triangleset() if hasattr(s, "triangleset") else s for s in shapes)
            corners = [s.vertex[s.vertex_index] for s in sets if len(s) and hasattr(s, "triangles")]
            return _loose(np.concatenate(corners).astype(float) * (model.assetInfo.unitmeter or 1))
    except Exception as error:  # pycollada lets all kinds through.
        raise InputError(f"{path} is not a COLLADA mesh ({error!r:.80}).") from error


def _loose(corners: Array) -> tuple[Array, np.ndarray]:
    return corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3)


_READERS = {".obj": _obj, ".stl": _stl, ".dae": _dae}
