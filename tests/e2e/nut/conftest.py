import pytest

from harness.nut import Nut


@pytest.fixture(scope="session")
def nut():
    """NUT, installed on first use."""
    return Nut()
