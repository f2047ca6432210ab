import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

pytest_plugins = [
    f"fixtures.{path.stem}" for path in sorted(Path(__file__).parent.glob("fixtures/[a-z]*.py"))
]


@pytest.fixture(scope="session")
def data():
    """The folder of third-party reference data, which is not part of the project."""
    folder = os.environ.get("UNDULA_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the reference data: set UNDULA_TEST_DATA")
    return Path(folder)
