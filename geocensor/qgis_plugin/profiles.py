"""Finding the user's QGIS profiles, and putting the plugin into one."""

import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

from geocensor.base.errors import InputError
from geocensor.base.files import atomic_output
from geocensor.qgis_plugin.packing import NAME

_SECTION = re.compile(rb"^\[PythonPlugins\]\r?$", re.MULTILINE)
_ENTRY = re.compile(rb"^" + NAME.encode() + rb"=.*\n?", re.MULTILINE)


def find_profiles(wanted: str | None) -> list[Path]:
    """The profile of that name, or else the default one, of each QGIS. A path is taken as given."""
    if wanted and Path(wanted).name != wanted:
        folder = Path(wanted).expanduser()
        if not folder.is_dir():
            raise InputError(
                f"{folder} is no folder. QGIS shows the right one under Settings > User Profiles > "
                "Open Active Profile Folder."
            )
        return [folder]
    homes = _homes()
    folders = [home / (wanted or _default_in(home)) for home in homes]
    if found := [folder for folder in folders if folder.is_dir()]:
        return found
    if names := sorted({path.name for home in homes for path in home.glob("*") if path.is_dir()}):
        raise InputError(
            f"QGIS has no profile {folders[0].name!r}. Choose one with --profile: "
            f"{', '.join(names)}."
        )
    raise InputError(
        f"There is no QGIS profile in {' or '.join(map(str, homes))}. Start QGIS once, or give "
        "the profile's folder with --profile, or write a zip file with -o geocensor.zip."
    )


def install(files: dict[str, bytes], profile: Path) -> Path:
    """Write the plugin, in place of any earlier release, and return its folder."""
    folder = profile / "python" / "plugins" / NAME
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".geocensor-", dir=folder.parent) as scratch:
            draft = Path(scratch) / NAME
            draft.mkdir()
            for name, content in files.items():
                (draft / name).write_bytes(content)
            if os.path.lexists(folder):
                folder.rename(draft.with_name("earlier"))
            draft.rename(folder)
    except OSError as error:
        raise InputError(
            f"{folder} could not be written: {error.strerror or error}. Close QGIS, and check "
            "that the profile is yours to change."
        ) from error
    return folder


def switch_on(profile: Path) -> bool:
    """Tick the plugin in a profile's settings. False if it has none yet."""
    # The folder is QGIS, or on macOS qgis.org.
    found = sorted(profile.glob("*/QGIS[0-9].ini"))
    for path in (path.resolve() for path in found):
        settings = _with_plugin(path.read_bytes())
        with atomic_output(path, overwrite=True) as draft:
            draft.write_bytes(settings)
            shutil.copymode(path, draft)
    return bool(found)


def _with_plugin(settings: bytes) -> bytes:
    """Change one line. A general INI writer would spoil Qt's escapes in the others."""
    end = b"\r\n" if b"\r\n" in settings else b"\n"
    entry = NAME.encode() + b"=true" + end
    if not settings.endswith(b"\n"):
        settings += end
    section = _SECTION.search(settings)
    if section is None:
        return settings + end + b"[PythonPlugins]" + end + entry
    start = section.end() + 1
    own, bracket, rest = settings[start - 1 :].partition(b"\n[")
    own = _ENTRY.sub(b"", own + bracket[:1])
    return settings[:start] + entry + own[1:] + bracket[1:] + rest


def _homes() -> list[Path]:
    """The folders that hold profiles."""
    if custom := os.environ.get("QGIS_CUSTOM_CONFIG_PATH"):
        return [Path(custom) / "profiles"]
    data: str | Path
    if sys.platform == "win32":
        data = os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming"
    elif sys.platform == "darwin":
        data = Path.home() / "Library" / "Application Support"
    else:
        data = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share"
    return [Path(data) / "QGIS" / release / "profiles" for release in ("QGIS3", "QGIS4")]


def _default_in(home: Path) -> str:
    try:
        text = (home / "profiles.ini").read_text("utf-8", errors="replace")
    except OSError:
        return "default"
    named = re.search(r"^defaultProfile=(.+)$", text, re.MULTILINE)
    return named[1] if named else "default"
