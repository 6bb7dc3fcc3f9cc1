"""Running the geocensor executable, with its progress and notices passed on to QGIS."""

from __future__ import annotations

import json
import os
import queue
import re
import shlex
import shutil
import signal
import subprocess
import threading
from pathlib import Path
from typing import IO, Any

from qgis.core import QgsProcessingException, QgsProcessingFeedback

_REFUSED = 2
_POLL_SECONDS = 0.1
_GRACE_SECONDS = 3
_PROGRESS = re.compile(r"(.+): (\d+)%")
# These point at QGIS's Python, PROJ and GDAL, which are other releases than geocensor's.
_QGIS_OWN = ("PYTHON", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH")


def installed() -> dict[str, Any]:
    """What `geocensor qgis-plugin` recorded: its `executable` and `methods`."""
    return json.loads(Path(__file__).with_name("installed.json").read_text("utf-8"))


def find_executable() -> str:
    recorded = installed()["executable"]
    found = shutil.which(recorded) or shutil.which("geocensor")
    if found is None:
        raise QgsProcessingException(_missing(f"It is not at {recorded}, nor on the PATH."))
    return found


def split_options(text: str) -> list[str]:
    """Split at spaces outside quotes. Backslashes stay, for the sake of Windows paths."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.escape, words.commenters = True, "", ""
    try:
        return list(words)
    except ValueError:
        raise QgsProcessingException(f"Close the quote in the further options: {text}") from None


def run(command: list[str], feedback: QgsProcessingFeedback) -> bool:
    """Run to the end, or return False if the user cancels."""
    feedback.pushCommandInfo(shlex.join(command))
    with _started(command) as process:
        try:
            complaints = _follow(process, feedback)
        finally:
            _stop(process)
    if feedback.isCanceled():
        return False
    text = "\n".join(complaints).strip()
    if process.returncode == _REFUSED and "Error: " in text:
        raise QgsProcessingException(text.partition("Error: ")[2])
    if process.returncode:
        raise QgsProcessingException(f"geocensor ended with code {process.returncode}.\n{text}")
    if text:
        feedback.pushWarning(text)
    return True


def _missing(cause: str) -> str:
    return (
        f"The geocensor executable cannot be run. {cause} To install it, run `pip install .` in a "
        "clone of the geocensor project, with Python 3.11 or later and outside QGIS. Then run "
        "`geocensor qgis-plugin`, which points this plugin at it."
    )


def _started(command: list[str]) -> subprocess.Popen[str]:
    kept = {name: value for name, value in os.environ.items() if not name.startswith(_QGIS_OWN)}
    try:
        return subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env={**kept, "PYTHONIOENCODING": "utf-8"},
            encoding="utf-8",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise QgsProcessingException(_missing(f"{command[0]}: {error.strerror}.")) from error


def _follow(process: subprocess.Popen[str], feedback: QgsProcessingFeedback) -> list[str]:
    """Pass on the output as it comes, and return what is neither result, progress nor notice."""
    lines: queue.Queue[tuple[Any, str | None]] = queue.Queue()
    # Threads do the waiting, so that a silent step can be cancelled too.
    for stream in (process.stdout, process.stderr):
        threading.Thread(target=_read, args=(stream, lines), daemon=True).start()
    complaints, streams, step = [], 2, None
    while streams:
        if feedback.isCanceled():
            _stop(process)
        try:
            stream, line = lines.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            continue
        if line is None:
            streams -= 1
        elif stream is process.stdout:
            # The log is HTML, which would close up the columns of a table.
            feedback.pushConsoleInfo(line.replace("  ", "\N{NO-BREAK SPACE}" * 2))
        elif line.startswith("Notice: "):
            feedback.pushWarning(line)
        elif progress := _PROGRESS.fullmatch(line):
            if progress[1] != step:
                step = progress[1]
                feedback.setProgressText(step)
            feedback.setProgress(int(progress[2]))
        else:
            complaints.append(line)
    process.wait()
    return complaints


def _read(stream: IO[str], lines: queue.Queue[tuple[Any, str | None]]) -> None:
    try:
        for line in stream:
            lines.put((stream, line.rstrip()))
    finally:
        lines.put((stream, None))


def _stop(process: subprocess.Popen[str]) -> None:
    """Interrupt first, so that geocensor removes its drafts. Windows can only end it."""
    if process.poll() is None:
        process.send_signal(signal.SIGTERM if os.name == "nt" else signal.SIGINT)
        try:
            process.wait(_GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
