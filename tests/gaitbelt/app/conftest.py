import pytest

from host_sdk import Store
from tests.support.app import serving


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "store")


@pytest.fixture
def app(store):
    with serving(store) as client:
        yield client
