"""No disk holds protection up, or ends it."""

import asyncio

from upswire.runtime.state_writer import StateWriter


async def test_a_write_that_the_program_cancels_as_it_stops_is_made_again(clock):
    jobs, written = [], []

    async def save(data):
        jobs.append(job := asyncio.ensure_future(asyncio.sleep(1)))
        await job
        written.append(data)

    writer = StateWriter(save)
    writer.write({"step": 1})
    await asyncio.sleep(0.5)
    jobs[0].cancel()
    await writer.wait()
    assert (written, writer.error) == ([{"step": 1}], None)


async def test_a_disk_that_hangs_is_waited_for_three_seconds(clock):
    writer, start = StateWriter(lambda data: asyncio.sleep(1000)), clock.now
    writer.write({})
    await writer.close()
    assert round(clock.now - start) == 3


async def test_after_a_slow_write_only_the_newest_state_is_written(clock):
    written = []

    async def save(data):
        await asyncio.sleep(1)
        written.append(data["step"])

    writer = StateWriter(save)
    for step in range(3):
        writer.write({"step": step})
        await asyncio.sleep(0.1)
    await writer.wait()
    assert written == [0, 2]
