"""What a command prints beside its result: notices and progress, both on stderr."""

import logging
import shlex
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import click

from geocensor.base.notices import listening
from geocensor.base.progress import watching

BAR_WIDTH = 30
PLAIN_STEP = 10


class Console:
    """Shows each notice once, and progress as a bar on a terminal or else as plain lines.

    `quiet` hides progress and summaries. Notices still show: they can change what a map means.
    """

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self.notices: list[str] = []
        self._shown: tuple[str, int] | None = None
        self._lock = threading.Lock()

    def say(self, text: str) -> None:
        """Print a summary of what was done."""
        if not self.quiet:
            self._clear_bar()
            click.echo(text)

    def notice(self, message: str) -> None:
        if message not in self.notices:
            self.notices.append(message)
            self._clear_bar()
            click.echo(f"Notice: {message}", err=True)

    def progress(self, step: str, done: int, total: int) -> None:
        percent = 100 * done // max(total, 1)
        terminal = sys.stderr.isatty()
        if not terminal:
            percent -= percent % PLAIN_STEP
        with self._lock:
            if self._shown == (step, percent):
                return
            self._shown = (step, percent)
            if not terminal:
                click.echo(f"{step}: {percent}%", err=True)
                return
            self._clear_bar()
            if percent < 100:
                bar = "#" * (BAR_WIDTH * percent // 100)
                click.echo(f"{step} [{bar:-<{BAR_WIDTH}}] {percent}%", err=True, nl=False)

    def _clear_bar(self) -> None:
        if self._shown and sys.stderr.isatty():
            click.echo(f"\r{' ' * (len(self._shown[0]) + BAR_WIDTH + 8)}\r", err=True, nl=False)


def command_line(words: list[str]) -> str:
    """Join words so that they can be pasted into this system's shell."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


@contextmanager
def console(quiet: bool = False) -> Iterator[Console]:
    """Route the library's notices and progress to the terminal."""
    out = Console(quiet)
    logger = logging.getLogger("geocensor")
    was_disabled, logger.disabled = logger.disabled, quiet
    try:
        with listening(out.notice), watching(None if quiet else out.progress):
            yield out
    finally:
        logger.disabled = was_disabled
