import pytest

from braincfg import csa


@pytest.fixture
def seeded():
    csa.seed(1)
    yield
    csa.seed(None)
