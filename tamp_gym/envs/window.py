"""The window of `render_mode="human"`. It uses Tk, which comes with Python."""

import time
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Window:
    """Opens on first need, and a copy opens its own."""

    def __init__(self, title: str, fps: float) -> None:
        self._title, self._fps = title, fps
        self._label: Any = None
        self._shown_at = 0.0
        self.fault = ""
        """Why there is no window, if it could not be opened or its user has closed it."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Window, (self._title, self._fps)

    def open(self) -> bool:
        """Whether there is a window to show pictures in."""
        if self._label is None and not self.fault:
            try:
                import tkinter

                root = tkinter.Tk()
            except Exception as error:  # Without Tk, there is no TclError to name either.
                self.fault = str(error)
                return False
            root.title(self._title)
            root.protocol("WM_DELETE_WINDOW", self._dismiss)
            self._label = tkinter.Label(root, compound="top")
            self._label.pack()
        return self._label is not None

    def show(self, image: NDArray[np.uint8], caption: str) -> None:
        """Put an RGB image in the open window, once the last one has had its time."""
        import tkinter

        time.sleep(max(self._shown_at + 1 / self._fps - time.monotonic(), 0))
        label, (height, width, _) = self._label, image.shape
        data = f"P6 {width} {height} 255 ".encode() + image.tobytes()
        label.picture = tkinter.PhotoImage(master=label, data=data)  # Tk keeps no reference.
        label.configure(image=label.picture, text=caption, wraplength=width)
        with suppress(tkinter.TclError):
            label.update()
        self._shown_at = time.monotonic()

    def close(self) -> None:
        if self._label is not None:
            label, self._label = self._label, None
            label.winfo_toplevel().destroy()

    def _dismiss(self) -> None:
        self.fault = "it was closed"
        self.close()
