import pytest

from .rig import BARE, FULL


@pytest.fixture(params=[FULL, BARE], ids=["full", "bare"])
def envelope(request, clock):
    return request.param
