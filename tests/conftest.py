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
