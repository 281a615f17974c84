"""What owners of a NUT server type from habit, or paste."""

from simulator.nut import NutUnit, User, serve_nut

from .hosts import HOST, at, fill, finish


async def stored(hass, server, **answers):
    ups = await finish(hass, await fill(hass, "server", at(server, **answers)), server)
    connection = ups.entry.data["connection"]
    return connection["ups_name"], connection["username"], connection["password"]


async def test_a_name_before_the_host_is_the_unit_as_in_upsmon_conf(hass, serve):
    server = await serve({"rack": NutUnit(), "desk": NutUnit()}, serve_nut, tick=5)
    typed = {"host": f"desk@{HOST}", "username": "monuser", "password": "secret"}
    assert await stored(hass, server, **typed) == ("desk", "monuser", "secret")


async def test_spaces_are_dropped_round_names_and_kept_in_a_password(hass, serve):
    server = await serve(NutUnit(), serve_nut, tick=5)
    server.users = {"me": User(" horse ")}
    typed = {"username": "me ", "password": " horse ", "advanced": {"ups_name": " ups"}}
    assert await stored(hass, server, **typed) == ("ups", "me", " horse ")
