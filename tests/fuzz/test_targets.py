"""The fuzz targets fit the code: each reaches its parsers with sound input."""

from contextlib import suppress

import pytest

from upswire import UpsError

from .targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_most_parsers_take_a_sample_and_none_is_upset_by_a_part_of_one(name):
    target, taking = TARGETS[name](), set()
    for seed in target.seeds:
        with suppress(UpsError):
            target.parsers[seed[0]](seed[1:])
            taking.add(seed[0])
        target(seed[: len(seed) // 2])
    assert len(taking) > len(target.parsers) / 2
