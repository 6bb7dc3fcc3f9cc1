"""Notices: things the user should know, which do not stop the run."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path


class Notice(UserWarning):
    """Something about the input or the fit that the user should know."""


_listener: ContextVar[Callable[[str], object] | None] = ContextVar("listener", default=None)
_PACKAGE = str(Path(__file__).parent.parent)


def notify(message: str) -> None:
    """Tell the innermost listener or, with none, warn with `Notice`."""
    listener = _listener.get()
    if listener is not None:
        listener(message)
    else:
        warnings.warn(message, Notice, stacklevel=_first_frame_outside())


@contextmanager
def listening(listener: Callable[[str], object] | None) -> Iterator[None]:
    """Send this thread's notices to `listener` instead of warning."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def held_notices() -> Iterator[list[str]]:
    """Collect notices without showing them, as for the trial fits of a cross-validation."""
    messages: list[str] = []
    with listening(messages.append):
        yield messages


@contextmanager
def recorded_notices() -> Iterator[list[str]]:
    """Collect notices, each once, and pass them on."""
    messages: list[str] = []
    outer = _listener.get()

    def record(message: str) -> None:
        if message not in messages:
            messages.append(message)
            with listening(outer):
                notify(message)

    with listening(record):
        yield messages


def _first_frame_outside() -> int:
    import inspect

    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    return level
