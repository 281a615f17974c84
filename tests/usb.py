"""A stand-in for the kernel's hidraw nodes, backed by simulated units."""

import shutil


class FakeHidraw:
    """Keeps a sysfs folder, and opens simulator sockets in place of nodes."""

    def __init__(self, folder):
        self.folder = folder
        self._servers = {}

    def attach(
        self,
        server,
        *,
        number=0,
        ids=(0x0665, 0x5161),
        port="usb-0000:00:14.0-1",
        interface=0,
        serial="",
        name="USB to Serial",
        descriptor=b"",
    ):
        """Show a `serve_hid` server as /dev/hidraw<number>, and return its URL."""
        device = self.folder / f"hidraw{number}" / "device"
        device.mkdir(parents=True)
        (device / "report_descriptor").write_bytes(descriptor)
        (device / "uevent").write_text(
            f"HID_ID=0003:{ids[0]:08X}:{ids[1]:08X}\nHID_NAME={name}\n"
            f"HID_PHYS={port}/input{interface}\nHID_UNIQ={serial}\n"
        )
        self._servers[f"/dev/hidraw{number}"] = server
        url = f"hid://{ids[0]:04x}:{ids[1]:04x}?port={port}"
        return f"{url}&serial={serial}" if serial else url

    def detach(self, number=0):
        shutil.rmtree(self.folder / f"hidraw{number}")

    def open_node(self, node):
        handle = self._servers[node].open_handle()
        handle.setblocking(False)
        return handle.detach()
