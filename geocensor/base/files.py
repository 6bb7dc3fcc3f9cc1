"""Writing files so that an earlier one stays whole until the new one is complete."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geocensor.base.errors import InputError

PathLike = str | os.PathLike[str]


def require_writable(path: PathLike, overwrite: bool) -> Path:
    """Check an output path. Call it before long work, so that the refusal comes at once."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or replace it with --overwrite.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"The folder {path.parent} cannot be written to. Choose another.")
    return path


@contextmanager
def atomic_output(path: PathLike, overwrite: bool) -> Iterator[Path]:
    """Yield a draft path of the same name, which replaces `path` if the block succeeds.

    The draft lies in a temporary folder of its own, which may also hold scratch files.
    """
    path = require_writable(path, overwrite)
    # Not tempfile's: on Windows a file moved out of its private folders stays closed to others.
    folder = path.with_name(f".geocensor-{uuid.uuid4().hex[:12]}")
    try:
        folder.mkdir()
        try:
            draft = folder / path.name
            yield draft
            draft.replace(path)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"{path} could not be written: {error.strerror or error}. Check the free space, and "
            "that no other program has the file open. Any earlier file is unchanged."
        ) from error
