import errno
import os
import socket

import pytest

from upswire import Config, connect
from upswire.errors import InvalidAddressError, LinkError, UsbNotFoundError
from upswire.links import hidraw as nodes
from upswire.links.hid import HidLink
from upswire.links.wire import WireLog

BRIDGE = "hid://0665:5161"


def test_each_device_is_listed_once_by_its_first_interface(hidraw):
    hidraw.attach(None, number=0, interface=1)
    url = hidraw.attach(None, number=1, name=" USB  to Serial", descriptor=b"\5")
    (hidraw.folder / "hidraw2").mkdir()
    [device] = nodes.list_devices()
    assert (device.address.url, device.node) == (url, "/dev/hidraw1")
    assert (device.name, device.descriptor) == ("USB to Serial", b"\5")


def test_two_like_bridges_are_told_apart_by_their_sockets(hidraw):
    hidraw.attach(None, number=0, port="usb-1", serial="1")
    second = hidraw.attach(None, number=1, port="usb-2", serial="1")
    assert nodes.find_device(second).node == "/dev/hidraw1"
    with pytest.raises(InvalidAddressError, match=r"any of .*usb-1.*usb-2"):
        nodes.find_device(BRIDGE)


def test_a_device_in_another_socket_is_taken_only_on_a_trusted_serial(hidraw):
    hidraw.attach(None, number=0, port="usb-2", serial="A1")
    hidraw.attach(None, number=1, port="usb-1", serial="A1", ids=(1, 2))
    before = f"{BRIDGE}?port=usb-1&serial=A1"
    assert nodes.find_device(before, trust_serial=True).node == "/dev/hidraw0"
    with pytest.raises(UsbNotFoundError, match="same socket"):
        nodes.find_device(before)


def test_a_node_takes_one_reader_at_a_time(tmp_path):
    (node := tmp_path / "node").touch()
    descriptor = nodes.open_node(node)
    with pytest.raises(BlockingIOError):
        nodes.open_node(node)
    os.close(descriptor)
    os.close(nodes.open_node(node))


@pytest.mark.parametrize(
    ("code", "said"), [(errno.EACCES, "udev rule"), (errno.EAGAIN, "in use")]
)
async def test_a_node_that_cannot_be_opened_says_why(hidraw, monkeypatch, code, said):
    def refuse(_node):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(nodes, "open_node", refuse)
    with pytest.raises(LinkError, match=f"/dev/hidraw0.*{said}"):
        await connect(Config(hidraw.attach(None)))


@pytest.mark.parametrize("protocol", ["auto", "megatec"])
async def test_a_nodes_path_follows_its_device_to_a_new_number(bench, hidraw, protocol):
    station = await bench.serve(link="hid")
    station.address = "/dev/hidraw0"
    await bench.connect(station, protocol)
    await station.ups.close()
    hidraw.detach(0)
    hidraw.attach(station.server, number=3)
    await station.ups.connect()
    assert (await station.after())["mains"]


@pytest.mark.parametrize("device", ["/dev/hidraw0", "hid://1234:5678"])
async def test_auto_sends_nothing_to_an_unknown_device(bench, hidraw, device):
    station = await bench.serve(link="hid")
    hidraw.detach()
    hidraw.attach(station.server, ids=(0x1234, 0x5678))
    station.address = device
    with pytest.raises(LinkError, match="hid://1234:5678 is not the USB id"):
        await bench.connect(station)
    assert station.unit.requests == []
    assert (await bench.connect(station, "megatec")).status == "online"


@pytest.mark.parametrize("first", ["read", "write"])
async def test_reports_keep_their_bounds_until_the_device_is_pulled(
    clock, hidraw, monkeypatch, first
):
    device, node = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    node.setblocking(False)
    monkeypatch.setattr(nodes, "open_node", lambda _node: node.detach())
    write_to_socket = os.write

    def write(descriptor, data):
        """Fail as hidraw does. A socket's own error would pass for a stall."""
        try:
            return write_to_socket(descriptor, data)
        except ConnectionError:
            raise OSError(errno.ENODEV, "No such device") from None

    monkeypatch.setattr(os, "write", write)
    link = HidLink(hidraw.attach(None), WireLog())
    await link.open()
    with device:
        device.send(b"one")
        device.send(b"two")
        assert [await link.read(1) for _ in range(3)] == [b"one", b"two", b""]
        await link.write(b"\0unread")
    with pytest.raises(LinkError):
        await (link.read(1) if first == "read" else link.write(b"\0"))
    assert not link.is_open
    await link.close()
