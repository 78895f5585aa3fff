"""How kernels are compiled and cached."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.runtime import rtsys

from tamp_gym.files import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# No kernel allocates, so reference counting is off: it would cost more than the arithmetic. The
# fast-math flags leave out those that assume there is no infinity.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract", "nsz", "arcp"},
    "no_cfunc_wrapper": True,
}
_owners: list[Any] = []  # Of the machine code.


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def entry(*arguments: Any) -> Callable[[Function], Function]:
    """Compile a function that Python calls with these Numba types, or load it from disk.

    The result skips Numba's dispatch, which would take longer than a collision check. Nothing
    converts its arguments, so the caller must pass exactly these types.
    """

    def compile_now(function: Function) -> Function:
        users_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
        numba.config.CACHE_DIR = str(_kernel_folder())  # type: ignore[attr-defined]
        try:
            with event.install_listener("numba:compile", _Announcer()):
                dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
                loaded = _loaded(dispatcher, arguments)
                compiled = loaded.entry_point if loaded else dispatcher.compile(arguments)
        finally:
            numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]
        _owners.append((dispatcher, loaded))
        return cast(Function, compiled)

    return compile_now


def _loaded(dispatcher: Any, arguments: tuple[Any, ...]) -> Any:
    """The cached machine code, or None.

    Numba's own way to it first imports its whole compiler, which takes most of a second. This one
    is private, so at any surprise the usual one is taken.
    """
    try:
        context = dispatcher.targetctx
        rtsys.initialize(context)
        return dispatcher._cache._load_overload(arguments, context)
    except Exception:
        return None


def read_only(dimensions: int) -> Any:
    """The Numba type of a contiguous float array that a kernel only reads."""
    return numba.types.Array(numba.float64, dimensions, "C", readonly=True)


@cache
def _kernel_folder() -> Path:
    # Numba notices a change to an entry's own file, but not to the kernels that it calls.
    here = Path(__file__).parent
    kernels = (path for path in sorted(here.glob("*.py")) if path.name != "backend.py")
    sources = [*kernels, here.parent / "interface.py"]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    return cache_folder() / f"kernels-{digest.hexdigest()[:16]}"


class _Announcer(event.Listener):
    def on_start(self, _: event.Event) -> None:
        _announce()

    def on_end(self, _: event.Event) -> None:
        pass


@cache
def _announce() -> None:
    print(
        "tamp-gym: compiling the geometry kernels, once. It takes about half a minute, and they "
        f"are kept in {cache_folder()}.",
        file=sys.stderr,
        flush=True,
    )
