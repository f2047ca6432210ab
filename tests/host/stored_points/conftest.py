import pytest


@pytest.fixture
def field(ready_field):
    return ready_field
