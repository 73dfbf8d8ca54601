import pytest
from hypothesis import HealthCheck, settings

from firmware_tools.virtual.interpreter import KINDS
from tests.support.needs import need_kind

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=KINDS)
def kind(request):
    """Each kind of virtual unit in turn."""
    return need_kind(request.param)


@pytest.fixture(autouse=True, scope="session")
def _away_from_the_developers_own_things(tmp_path_factory):
    """No test may reach the real Bluetooth adapter, or the list of paired units."""
    folder = tmp_path_factory.mktemp("config")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={folder}/no-bus")
        patch.setenv("GAITBELT_CONFIG", str(folder))
        yield
