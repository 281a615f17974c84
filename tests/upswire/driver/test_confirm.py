import pytest

from upswire.driver.confirm import Confirmer, confirmed, medians
from upswire.driver.dips import Dips, counter_increase
from upswire.errors import BadAnswerError


def reader(replies):
    async def read():
        return replies.pop(0)

    return read


@pytest.mark.parametrize(
    ("replies", "given", "believed"),
    [
        ([1], {"known": 1}, 1),
        ([9, 1], {"known": 1}, 1),
        ([2, 2], {"known": 1}, 2),
        ([2, 9, 2, 2], {}, 2),
        ([0], {"known": 0}, 0),
        ([2], {"first": 2}, 2),
        ([21, 25], {"compare_by": lambda reply: reply // 10}, 25),
        ([*range(8)], {"must_agree": False}, 7),
    ],
)
async def test_a_change_takes_two_reads_and_no_more(replies, given, believed):
    assert await confirmed(reader(replies), **given) == believed
    assert replies == []


async def test_replies_that_never_agree_are_junk():
    with pytest.raises(BadAnswerError, match="agree"):
        await confirmed(reader([*range(8)]))


def test_a_pushed_change_counts_when_it_comes_twice_running():
    confirmer = Confirmer()
    changes = [confirmer.value for reply in "aabacccdd" if confirmer.see(reply)]
    assert changes == ["a", "c", "d"]


def test_one_damaged_reply_moves_no_measurement():
    assert medians((230, 50, None), (930, None, None), (231, 51, 7)) == (231, 50, None)


def test_a_trace_is_a_dip_only_when_nothing_else_explains_it():
    dips = Dips(counter_increase)
    assert [dips.see(count) for count in (5, 5, 7, 0, 900)] == [0, 0, 2, 0, 0]
    assert [dips.see(901, steady=False), dips.see(902), dips.see(903)] == [0, 0, 1]
    dips.ignore_next_change()
    assert [dips.see(count) for count in (904, None, 905, 906)] == [0, 0, 0, 1]
