from simulator.nut import NutUnit
from tests.upswire.protocols.contract.subject import Order, Silence, Subject


def calibrate(unit):
    """APC's serial protocol shows a calibration as being on battery."""
    unit.start_test(deep=True)
    variables = unit.variables
    unit.variables = lambda: (
        variables() | {"ups.status": unit.status.replace("OL", "OB")}
    )


def withhold(*names):
    return lambda unit: unit.overrides.update(dict.fromkeys(names))


SUBJECTS = [
    Subject(
        name="upsd",
        make=NutUnit,
        link="nut",
        options={"username": "admin", "password": "admin-secret"},
        shutdown=None,
        test=Order(rb"INSTCMD \S+ test.battery.start", "test.battery", damage=None),
        drain=calibrate,
        silences={
            "variables": Silence(
                withhold("battery.runtime", "ups.load"), ("battery_runtime", "load")
            )
        },
    )
]
