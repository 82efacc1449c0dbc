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
