"""Joining two PDDL files as text, so that a plan file can carry the result."""

import re
from collections.abc import Iterator

_TOKEN = re.compile(r";[^\n]*|[()]")
_DECLARATIONS = (":predicates", ":functions")


def merged(base: str, addition: str) -> str:
    """`addition`, with all that `base` defines and it does not.

    Its own lines keep their numbers, so that an error in one is reported where its author wrote it.
    A text that is not one balanced definition comes back as it is, for the parser to refuse.
    """
    definitions = list(_groups(addition, 0))
    if len(definitions) != 1:
        return addition
    own = _names(addition)
    kept = []
    for section in (base[span] for span in _groups(base, 1)):
        keyword, name = _head(section)
        if keyword in _DECLARATIONS:
            entries = (section[span] for span in _groups(section, 1))
            new = [entry for entry in entries if (keyword, _head(entry)[0]) not in own]
            kept.append(f"({keyword} {' '.join(new)})")
        elif keyword not in ("domain", "stream", ":requirements") and (keyword, name) not in own:
            kept.append(section)
    end = definitions[0].stop - 1
    return addition[:end] + "".join(f"\n\n  {section}" for section in kept) + addition[end:]


def spliced(base: str, addition: str) -> str:
    """As `merged`, but as one domain in the order of `base`, which breaks ties between skeletons.

    Lines lose their numbers, and comments between sections go, so this is for our own files.
    """
    sections: dict[tuple[str, str], str] = {}
    for text in (base, addition):
        for span in _groups(text, 1):
            keyword, name = _head(text[span])
            key = keyword, name if keyword == ":action" else ""
            if keyword in _DECLARATIONS and key in sections:
                entries = text[span].removeprefix(f"({keyword}")
                sections[key] = sections[key].removesuffix(")") + entries
            else:
                with_indentation = len(text[: span.start].rstrip())
                sections[key] = text[with_indentation : span.stop]
    opening = addition[: next(_groups(addition, 1)).start].rstrip()
    return opening + "".join(sections.values()) + ")\n"


def _names(text: str) -> set[tuple[str, str]]:
    """The keyword and the name of each section, and of each predicate and function."""
    names = set()
    for section in (text[span] for span in _groups(text, 1)):
        names.add(head := _head(section))
        if head[0] in _DECLARATIONS:
            names |= {(head[0], _head(section[span])[0]) for span in _groups(section, 1)}
    return names


def _head(group: str) -> tuple[str, str]:
    """The first two words in a bracket, in lower case."""
    first, second, *_ = *re.findall(r"[^\s()]+", re.sub(r";[^\n]*", "", group.lower())), "", ""
    return first, second


def _groups(text: str, depth: int) -> Iterator[slice]:
    """Where each bracket is that has `depth` others round it."""
    level = start = 0
    for token in _TOKEN.finditer(text):
        if token[0] == "(":
            start = token.start() if level == depth else start
            level += 1
        elif token[0] == ")":
            level -= 1
            if level == depth:
                yield slice(start, token.end())
