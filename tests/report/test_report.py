import base64
import hashlib
import json
import re
import shlex
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import rasterio

from geocensor.report import page

QUICK = ["--copula", "gaussian", "--correlation", "exponential", "--anisotropy", "no"]
READ = ["--value", "nitrate", "--crs", "EPSG:25832"]
COARSE = ["--resolution", 1_000]


class Report(HTMLParser):
    """A report's text, its command, and the text of each picture."""

    def __init__(self, path):
        super().__init__()
        self.text, self.command, self.pictures, self.tags, self.links = "", "", {}, set(), []
        self._in_pre = False
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.tags.add(tag)
        self.links += [attrs[key] for key in ("src", "href") if key in attrs]
        self.text += " " * (tag in ("td", "th", "p", "li"))
        if tag == "pre":
            self._in_pre, self.command = True, ""
        if tag == "img":
            picture = ElementTree.fromstring(base64.b64decode(attrs["src"].partition(",")[2]))
            self.pictures[attrs["alt"]] = " ".join(picture.itertext())

    def handle_endtag(self, tag):
        self._in_pre &= tag != "pre"

    def handle_data(self, data):
        self.text += data
        self.command += data * self._in_pre


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, results):
    monkeypatch.chdir(tmp_path)
    results.to_csv("wells.csv", index=False)
    return tmp_path


def test_report_of_a_map(run, folder, results, sample):
    name = "<script>a</script> $x^{$ & 硝酸"
    table = results.rename(columns={"nitrate": name})
    table.loc[3, name] = None
    table.to_csv("my wells.csv", index=False)
    words = ["map", "my wells.csv", "--value", name, "--crs", "EPSG:25832", "--threshold", 50]
    words += ["--method", "copula-prior", "--land-use", sample / "land_use.tif", "--nneib", 5]
    words += ["--groups", sample / "groups.csv", *QUICK, *COARSE, "-o", "a.tif"]
    words += ["--report", "a.html", "--overwrite"]
    said = run(*words)
    report = Report(folder / "a.html")

    assert "script" not in report.tags
    assert all(link.startswith(("data:", "#")) for link in report.links)
    assert f"Map of {name}" in report.text
    assert "could not be made" not in report.text
    assert "119 gave a well, and 1 was skipped" in report.text
    assert hashlib.sha256((folder / "my wells.csv").read_bytes()).hexdigest() in report.text
    notices = [line[8:] for line in said.stderr.splitlines() if line.startswith("Notice: ")]
    assert notices
    assert all(notice in report.text for notice in notices)
    with rasterio.open("a.tif") as raster:
        assert f"expects {np.nanmean(raster.read(3)):.1%} of the mapped area" in report.text
    for wanted in ("leave-one-out", "tend to be too good", "ordinary-kriging", "arable"):
        assert wanted in report.text
    assert "from any well" not in report.text
    assert len(report.pictures) == 7
    for wanted in (name, "non-detect", "10 km", "mg/L"):
        assert wanted in report.pictures[f"Map: Expected {name}"]

    first = (folder / "a.html").read_bytes()
    assert shlex.split(report.command) == ["geocensor", *map(str, words)]
    run(*shlex.split(report.command)[1:])
    assert (folder / "a.html").read_bytes() == first


def test_report_of_a_validation(run, folder):
    words = ["validate", "wells.csv", *READ, *QUICK, "--folds", 2, "--json", "--report", "a.html"]
    scores = json.loads(run(*words, "--method", "copula", "--method", "emlk").stdout)["methods"]
    report = Report(folder / "a.html")
    assert "without the hidden wells" in report.text
    assert "lenient" not in report.text
    assert "could not be made" not in report.text
    assert f"emlk {scores['emlk']['crps']:.3g} {scores['emlk']['rmse']:.3g}" in report.text
    side = "less" if scores["copula"]["crps"] < scores["emlk"]["crps"] else "more"
    assert f"% {side} in its whole forecast" in report.text
    assert "Gaussian copula" in report.text


def test_a_model_file_of_a_method_without_a_spread(run, folder, fitted):
    fitted("two-step-kriging").save("a.model")
    run("map", "a.model", *COARSE, "-o", "a.tif", "--report", "a.html")
    text = Report(folder / "a.html").text
    assert "no cell has a value: ci80_width" in text
    assert "(RMSE)" in text
    assert "forecast (CRPS)" not in text
    assert "two-step-kriging does not use" in text  # Said when it was fitted.
    assert "predictions do not use the land use" in text
    assert "could not be made" not in text


def test_nearly_all_wells_are_non_detects(run, folder, sample):
    limit = pd.to_numeric(pd.read_csv(sample / "wells.csv")["nitrate"], errors="coerce").nlargest(
        10
    )
    words = [sample / "wells.csv", *READ, "--detection-limit", limit.min(), *QUICK, *COARSE]
    twice_as_wide = [500_000, 5_370_000, 580_000, 5_400_000]
    run("map", *words, "--bounds", *twice_as_wide, "-o", "a.tif", "--report", "a.html")
    text = Report(folder / "a.html").text
    assert "97% of the wells are non-detects" in text
    assert "weak check" in text
    assert re.search(r"About 4\d% of the mapped area lies more than", text)
    assert "could not be made" not in text


@pytest.mark.parametrize("command", [["map", "-o", "a.tif"], ["validate"]])
def test_the_path_is_checked_before_any_work(run, folder, command):
    (folder / "old.html").write_text("old")
    for path, message in [("old.html", "exists"), ("a.pdf", ".html"), ("no/a.html", "folder")]:
        assert message in run(*command, "none.csv", "--report", path, code=2).output
    assert (folder / "old.html").read_text() == "old"


def test_an_earlier_report_outlives_a_failure(run, folder, fitted, monkeypatch):
    def fill_the_disk(path, text, encoding):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    fitted().save("a.model")
    (folder / "a.html").write_text("old")
    monkeypatch.setattr(page, "save", lambda *arguments: None)
    monkeypatch.setattr(type(folder), "write_text", fill_the_disk)
    words = ["validate", "a.model", "--folds", "loo", "--report", "a.html", "--overwrite"]
    assert "No space" in run(*words, code=2).output
    assert (folder / "a.html").read_text() == "old"
    assert sorted(path.name for path in folder.iterdir()) == ["a.html", "a.model", "wells.csv"]
