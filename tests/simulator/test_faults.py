"""Damage is of the kind asked for, counted and repeatable."""

import pytest

from simulator.faults import ALL, Fault, Faults
from simulator.unit import Reply

EARLIER = Reply(b"AAAAAAAABBBBBBBB")
REPLY = Reply(b"0123456789abcdef")


def forced(kind, seed, grain=1):
    faults = Faults(seed)
    faults.apply(EARLIER)
    faults.force(kind)
    return faults.apply(REPLY, grain)


@pytest.mark.parametrize("kind", ALL)
def test_every_fault_changes_the_reply(kind):
    assert all(forced(kind, seed) != [REPLY] for seed in range(100))


def test_splice_on_usb_moves_whole_reports():
    reports = {b"A" * 8, b"B" * 8, b"01234567", b"89abcdef"}
    for seed in range(50):
        data = forced(Fault.SPLICED, seed, grain=8)[0].data
        assert {data[i : i + 8] for i in range(0, len(data), 8)} <= reports


def test_same_seed_does_the_same_counted_damage():
    first, second = Faults(1, 0.05), Faults(1, 0.05)
    results = [first.apply(REPLY) for _ in range(2000)]
    assert results == [second.apply(REPLY) for _ in range(2000)]
    assert first.injected.total() == sum(result != [REPLY] for result in results)
    assert 70 < first.injected.total() < 130
