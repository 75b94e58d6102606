"""The three ways in which DesignMap reaches a user, each tried outside the checkout."""

import configparser
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.project.test_dialogs import check_manual
from tests.support import read_raster
from tools import ROOT, package
from tools.command_line import CommandLine

FINPINES = ROOT / "resources" / "examples" / "finpines.csv"


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return package.build(tmp_path_factory.mktemp("dist"))


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the working tree as it is now."""
    folder = tmp_path_factory.mktemp("git") / "source"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "build", "dist", "*.pyc"))
    identity = ("-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false")
    for command in (("init",), ("add", "."), (*identity, "commit", "-m", "Snapshot")):
        call("git", *command, cwd=folder)
    return folder


def check_main_job(scratch, name):
    results = CommandLine(scratch, scratch / "plugins", name).run(
        "predictraster",
        INPUT=FINPINES,
        MARK="height_m",
        MEASURED="id % 3 = 0",
        OUTPUT=scratch / "map.tif",
        OUTPUT_RMSE=scratch / "rmse.tif",
    )
    assert results["SAMPLE_SIZE"] == 42
    assert 2 < read_raster(results["OUTPUT"]).values.mean() < 3.5
    assert 0.7 < read_raster(results["OUTPUT_RMSE"]).values.mean() < 1.7


def test_the_zip_meets_the_plugin_repositorys_rules(archive):
    with zipfile.ZipFile(archive) as files:
        names, metadata = files.namelist(), configparser.ConfigParser()
        metadata.read_string(files.read("designmap/metadata.txt").decode())
    general = dict(metadata["general"])
    assert archive.name == f"designmap-{general['version']}.zip" and archive.stat().st_size < 25e6
    assert {name.split("/")[0] for name in names} == {"designmap"}
    assert general["supportsqt6"] == "True"  # or the installer of a Qt 6 build refuses it
    assert {"designmap/LICENSE", f"designmap/{general['icon']}"} <= set(names)
    assert not [name for name in names if "__pycache__" in name or "/tests/" in name]


def test_the_zip_holds_the_manual_as_web_pages(archive, tmp_path):
    shutil.unpack_archive(archive, tmp_path)
    check_manual(tmp_path / "designmap")


def test_bandit_passes_on_the_zip(archive, tmp_path):
    shutil.unpack_archive(archive, tmp_path)
    assert "No issues identified" in call(sys.executable, "-m", "bandit", "-r", str(tmp_path))


def test_the_main_job_runs_from_the_unzipped_package(archive, tmp_path):
    shutil.unpack_archive(archive, tmp_path / "plugins")
    check_main_job(tmp_path, "designmap")


def test_the_main_job_runs_from_a_clone_under_any_name(repository, tmp_path):
    call("git", "clone", str(repository), str(tmp_path / "plugins" / "DesignMap-main"))
    check_main_job(tmp_path, "DesignMap-main")


def test_pip_gives_the_core_to_a_notebook_without_qgis(repository, tmp_path):
    offline = ("--no-deps", "--no-build-isolation", "--no-index", "--target", str(tmp_path))
    call(sys.executable, "-m", "pip", "install", *offline, f"git+{repository.as_uri()}")
    script = """
import sys
sys.modules.update(qgis=None, osgeo=None, PyQt5=None, matplotlib=None)
from designmap import core
sample = core.Sample([[0, 0], [3, 0]], [10, 19])
print(core.__file__, core.fit_map(sample, core.Method(1)).predict([[1, 0]]).value[0])
"""
    place, value = call(sys.executable, "-c", script, cwd=tmp_path).rsplit(maxsplit=1)
    assert place.startswith(str(tmp_path)) and float(value) == pytest.approx(11)


def test_make_install_replaces_an_earlier_copy_but_never_a_checkout(archive, tmp_path, monkeypatch):
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(tmp_path))
    target = package.install(archive, "field")
    (target / "stale.py").touch()
    assert package.install(archive, "field") == tmp_path / "profiles/field/python/plugins/designmap"
    assert (target / "metadata.txt").exists() and not (target / "stale.py").exists()
    (target / ".git").mkdir()
    with pytest.raises(SystemExit, match="is a checkout"):
        package.install(archive, "field")
