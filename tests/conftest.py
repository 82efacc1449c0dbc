import os

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
pytest.register_assert_rewrite("tests.support")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

REMEDIES = {
    "recording": "`make data` gets the public ones",
    "checker": "set L6CAST_SHARED",
    "program": "install the Debian packages in .ci/run",
    "Python package": "install it with pip",
    "commit": "use a git clone with its history",
}


@pytest.fixture
def lab(tmp_path):
    from tests.support.processes import Lab

    started = Lab(tmp_path)
    yield started
    started.close()


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """The command line of the released l6cast."""
    from tests.support import release

    folder = tmp_path_factory.getbasetemp()
    return release.install(folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder)


def pytest_unconfigure(config):
    """End with one line about the skipped tests."""
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    reasons = [str(each.longrepr) for each in reporter.stats.get("skipped", [])] if reporter else []
    counts = {kind: sum(f"the {kind} " in each for each in reasons) for kind in REMEDIES}
    wants = [f"{n} for want of a {kind} ({REMEDIES[kind]})" for kind, n in counts.items() if n]
    if reasons:
        parts = [f"Skipped {len(reasons)}", *wants, "ARGS=-rs lists them."]
        reporter.write_line("; ".join(parts))
