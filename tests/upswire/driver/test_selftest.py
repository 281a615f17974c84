import asyncio

import pytest

from upswire.driver.selftest import ObservedTest, ReportedTest

pytestmark = pytest.mark.usefixtures("clock")


async def test_a_moment_on_battery_is_no_test():
    test = ReportedTest()
    test.report("passed")
    test.see(running=False, on_battery=True)
    assert test.result == "passed"


async def test_the_verdict_before_a_test_is_not_taken_for_its_own():
    test = ReportedTest()
    test.accept()
    test.report("passed")
    await asyncio.sleep(5)
    test.see(running=False, on_battery=True)
    test.report("passed")
    test.see(running=False)
    assert test.result == "in_progress"
    test.report("failed")
    assert test.result == "failed"


@pytest.mark.parametrize(
    ("polls", "pause", "verdict"),
    [
        (".TTTTTTTTTT.", 1, "passed"),
        (".TTT.", 1, "aborted"),
        (".TTTTTTTTTTo", 1, "aborted"),
        (".TTTTTTTTTTC.", 1, "aborted"),
        (".TTL", 1, "failed"),
        (".TTTTTTTTTTF", 1, "failed"),
        ("LWWWWWWWWWWL", 1, "passed"),
        (".TTTTTL", 10, "passed"),
        (".T.", 60, None),
        (".TTL", 15, None),
        ("TTTTTTTTTT.", 1, None),
    ],
)
async def test_a_test_that_is_only_seen_is_judged_by_what_was_seen(
    polls, pause, verdict
):
    """Testing, Cancelled, Weak and testing; then Low, a Fault, or an outage."""
    test = ObservedTest()
    for poll in polls:
        await asyncio.sleep(pause)
        if poll == "C":
            test.cancel()
        test.see(
            running=poll in "TCW",
            mains=poll != "o",
            low=poll in "LW",
            fault=poll == "F",
        )
    assert test.result == verdict
