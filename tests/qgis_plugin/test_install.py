import ast
import configparser
import json
import subprocess
import sys
import zipfile

import pytest

from geocensor import __version__
from geocensor.methods.settings import METHODS
from geocensor.qgis_plugin import packing, profiles

PLUGIN = "python/plugins/geocensor_qgis"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    for name in ("XDG_DATA_HOME", "APPDATA", "QGIS_CUSTOM_CONFIG_PATH"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path


@pytest.fixture
def profile(home, monkeypatch):
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(home))
    (home / "profiles/default/QGIS").mkdir(parents=True)
    return home / "profiles/default"


def test_the_zip_is_a_plugin_that_points_at_a_working_executable(run, home):
    run("qgis-plugin", "-o", home / "plugin.zip")
    with zipfile.ZipFile(home / "plugin.zip") as archive:
        assert {name.split("/")[0] for name in archive.namelist()} == {"geocensor_qgis"}
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("geocensor_qgis/metadata.txt").decode())
        facts = json.loads(archive.read("geocensor_qgis/installed.json"))
    assert metadata["general"]["version"] == __version__
    assert facts["methods"] == list(METHODS)
    assert __version__ in subprocess.check_output([facts["executable"], "--version"], text=True)
    assert "--overwrite" in run("qgis-plugin", "-o", home / "plugin.zip", code=2).stderr


def test_the_plugin_needs_only_qgis_and_an_old_python(home):
    files = packing.plugin_files(home)
    trees = [ast.parse(files[name], feature_version=(3, 8)) for name in files if ".py" in name]
    modules = set()
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            modules.add(node.module)
    assert {name.split(".")[0] for name in modules} - sys.stdlib_module_names == {"qgis"}


@pytest.mark.parametrize(
    ("platform", "data"),
    [
        ("linux", ".local/share"),
        ("darwin", "Library/Application Support"),
        ("win32", "AppData/Roaming"),
    ],
)
def test_the_default_profile_of_each_qgis_is_found(home, monkeypatch, platform, data):
    third, fourth = (home / data / f"QGIS/QGIS{release}/profiles" for release in (3, 4))
    for folder in (third / "default", third / "field work", fourth / "default"):
        folder.mkdir(parents=True)
    (third / "profiles.ini").write_bytes(b"[core]\r\ndefaultProfile=field work\r\n")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        found = profiles.find_profiles(None), profiles.find_profiles("field work")
    assert found == ([third / "field work", fourth / "default"], [third / "field work"])


def test_installing_again_replaces_the_plugin_and_nothing_else(run, profile):
    assert "Tick geocensor" in run("qgis-plugin").stdout
    (profile / PLUGIN / "outdated.py").touch()
    (profile / "python/plugins/other").mkdir()
    run("qgis-plugin", "--profile", profile)
    assert {path.name for path in (profile / PLUGIN).iterdir()} == set(
        packing.plugin_files(profile)
    )
    assert {path.name for path in (profile / PLUGIN).parent.iterdir()} == {"other", packing.NAME}


ON, HEAD, OTHER = "geocensor_qgis=true\n", "[PythonPlugins]\n", "[a]\nb%20c=@Variant(\\0\\x7f) ä\n"


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        (OTHER, f"{OTHER}\n{HEAD}{ON}"),
        (f"{HEAD}{OTHER}", f"{HEAD}{ON}{OTHER}"),
        (f"{HEAD}x=true\ngeocensor_qgis=false\n{OTHER}", f"{HEAD}{ON}x=true\n{OTHER}"),
        (f"{OTHER}{HEAD}geocensor_qgis=false", f"{OTHER}{HEAD}{ON}"),
        (f"{HEAD}{ON}\n{OTHER}geocensor_qgis=1\n", f"{HEAD}{ON}\n{OTHER}geocensor_qgis=1\n"),
    ],
)
def test_switching_on_changes_one_line_of_the_settings(run, profile, before, after, end):
    settings = profile / "QGIS/QGIS3.ini"
    settings.write_bytes(before.replace("\n", end).encode())
    assert "Tick" not in run("qgis-plugin").stdout
    assert settings.read_bytes() == after.replace("\n", end).encode()


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (["--profile", "other"], "Choose one with --profile: default"),
        (["--profile", "no/such"], "Open Active Profile Folder"),
        (["-o", "plugin.tar"], "must end in .zip"),
        (["-o", "plugin.zip", "--profile", "default"], "Give one of them"),
    ],
)
def test_refusals_name_the_remedy(run, profile, monkeypatch, words, remedy):
    monkeypatch.chdir(profile)
    assert remedy in run("qgis-plugin", *words, code=2).stderr
    assert [path.name for path in profile.iterdir()] == ["QGIS"]


def test_without_qgis_nothing_is_written(run, home):
    assert "Start QGIS once" in run("qgis-plugin", code=2).stderr
    assert list(home.iterdir()) == []


def test_a_profile_that_cannot_be_written_is_refused(run, profile):
    (profile / "python").touch()
    assert "could not be written" in run("qgis-plugin", code=2).stderr


def test_a_python_without_the_executable_is_told_how_to_get_it(run, profile, monkeypatch):
    monkeypatch.setattr(packing.sysconfig, "get_path", lambda *names: str(profile))
    assert "`pip install .` in a clone" in run("qgis-plugin", code=2).stderr
