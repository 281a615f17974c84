from dataclasses import replace

from simulator.apc import Mishap, smt, srt
from simulator.usb_hid import SmartUpsUsb
from tests.upswire.protocols.apc_modbus.rig import refuse_reads
from tests.upswire.protocols.contract.subject import Order, Silence, Subject


def write(address, record):
    return Order(
        b"\\x10\\x%02x\\x%02x" % divmod(address, 256),
        record,
        busy=lambda unit: unit.mishaps[address].append(Mishap.BUSY),
    )


def refusing():
    """Make the SRT1000XLA, which takes no outlet command."""
    unit = srt(main_group=False)
    unit.model = replace(
        unit.model, inventory=unit.model.inventory | {548: b"SRT1000XLA"}
    )
    unit.refuse_outlet_commands = True
    return unit


def subject(name, make, shutdown, link="tcp", **options):
    if options.get("framing") != "rtu":
        # TCP and USB let no damaged request through.
        shutdown = replace(shutdown, damage=None)
    return Subject(
        name=name,
        make=make,
        link=link,
        options=options,
        shutdown=shutdown,
        test=write(1541, "^battery_test"),
        drain=lambda unit: unit.start_test(unit.calibration),
        silences={
            "measurements": Silence(
                lambda unit: refuse_reads(unit, [128]), ("load", "battery_runtime")
            ),
            "settings": Silence(
                lambda unit: refuse_reads(unit, [1026]), ("low_transfer_voltage",)
            ),
        },
    )


OUTLETS = write(1538, "^shutdown")
SUBJECTS = [
    subject("serial", smt, OUTLETS, framing="rtu"),
    subject("tcp", lambda: srt("tcp"), OUTLETS, framing="tcp"),
    subject("usb", SmartUpsUsb, OUTLETS, "usb"),
    subject("refusing", refusing, write(1540, "^signal_shutdown"), framing="rtu"),
]
