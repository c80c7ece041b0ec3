"""Fixtures for the comparisons with R, which are counted aloud when they cannot run."""

import os
import shlex
from pathlib import Path

import pytest
from agreement import Observer
from click.testing import CliRunner
from hypothesis import settings

from fdrkit._cli import main
from fdrkit.r._install import DEBIAN_PACKAGES, RUnavailableError
from fdrkit.r._session import session

settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

# Summaries wrap to the terminal, which must not decide whether a phrase is found.
os.environ["COLUMNS"] = "1000"

NO_R = "R comparison did not run: "


def pytest_addoption(parser):
    parser.addoption("--agreement", action="store_true", help="write docs/agreement.md")


def pytest_configure(config):
    config.addinivalue_line("markers", "against(name): compares with this R function, directly")
    if config.getoption("agreement"):
        config.pluginmanager.register(Observer())


@pytest.fixture(scope="session")
def r():
    try:
        session().require(*DEBIAN_PACKAGES)
    except RUnavailableError as error:
        if os.environ.get("CI") == "true":
            pytest.fail(f"CI needs R: {error}", pytrace=False)
        pytest.skip(f"{NO_R}{error}")
    return session()


@pytest.fixture(scope="session")
def golub(r):
    return r.call("golub_data")


@pytest.fixture(scope="session")
def hedenfalk(r):
    return r.call("hedenfalk_data")


@pytest.fixture(scope="session")
def cluster():
    """A client of a real Dask cluster of two processes, on loopback only."""
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, **options) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command in an empty folder, on `content` saved there as the file "input"."""
    monkeypatch.chdir(tmp_path)

    def run(command, content=None, stdin=None):
        if content is not None:
            Path("input").write_bytes(content.encode() if isinstance(content, str) else content)
        return CliRunner().invoke(main, shlex.split(command), input=stdin, catch_exceptions=False)

    return run


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"r", "cluster"} & set(item.fixturenames):
            item.add_marker("external")


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    skipped = reporter.stats.get("skipped", []) if reporter else []
    reasons = [report.longrepr[2] for report in skipped if NO_R in report.longrepr[2]]
    if reasons:
        reporter.write_line(reasons[0].partition(NO_R)[2])
        reporter.write_line(f"{len(reasons)} R comparisons did not run.", yellow=True, bold=True)
