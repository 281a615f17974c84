"""Imports run one way, and every protocol's folder has the same names."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

from upswire import DRIVERS, Command

ROOT = Path(__file__).parents[1]
INTEGRATION = "custom_components.ups_direct"
UPSWIRE = f"{INTEGRATION}.upswire"
PROTOCOLS = {
    f"{UPSWIRE}.protocols.{driver.__module__.split('.')[2]}": driver
    for driver in DRIVERS.values()
}
JOBS = {
    *("codec", "tables", "channel", "identity"),
    *("status", "measurements", "commands", "driver"),
}


@pytest.fixture(scope="module")
def imports():
    """Return what each module imports: anywhere in it, and for types too."""
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path
        for folder in ("custom_components", "simulator")
        for path in (ROOT / folder).rglob("*.py")
    }
    names = {name: name.removesuffix(".__init__") for name in files}
    modules = set(names.values())

    def imported(name):
        for node in ast.walk(ast.parse(files[name].read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                written = "." * node.level + (node.module or "")
                base = resolve_name(written, name.rpartition(".")[0])
                for alias in node.names:
                    inner = f"{base}.{alias.name}"
                    yield inner if inner in modules else base

    return {names[name]: set(imported(name)) for name in files}


def within(module, *packages):
    return any(f"{module}.".startswith(f"{package}.") for package in packages)


def edges(imports, source, *targets):
    """List the imports from within one package that lead into others."""
    sources = [module for module in imports if within(module, source)]
    assert sources, f"there is no {source}"
    return [
        (module, other)
        for module in sources
        for other in imports[module]
        if within(other, *targets)
    ]


@pytest.mark.parametrize("package", ["custom_components", "simulator"])
def test_no_import_runs_in_a_circle(imports, package):
    ours = {k: v for k, v in imports.items() if within(k, package)}
    assert len(list(TopologicalSorter(ours).static_order())) >= len(ours)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_only_the_registry_knows_a_protocol(imports, protocol):
    importers = {module for module, _ in edges(imports, INTEGRATION, protocol)}
    outside = {module for module in importers if not within(module, protocol)}
    assert outside == {f"{UPSWIRE}.protocols.registry"}


@pytest.mark.parametrize(
    ("layer", "above"),
    [
        ("model", "links driver protocols discovery protection server runtime cli"),
        ("links", "driver protocols discovery protection server runtime cli"),
        ("driver", "protocols discovery protection server runtime cli"),
        ("protocols", "discovery protection server runtime cli"),
        ("protection", "links driver protocols discovery server runtime cli"),
        ("server", "protocols discovery runtime cli"),
        ("runtime", "cli"),
        ("recording", "protection server runtime cli"),
    ],
)
def test_a_layer_knows_nothing_above_it(imports, layer, above):
    barred = [f"{UPSWIRE}.{name}" for name in above.split()]
    assert edges(imports, f"{UPSWIRE}.{layer}", *barred) == []
    assert not any(
        other == UPSWIRE for _, other in edges(imports, f"{UPSWIRE}.{layer}", UPSWIRE)
    )


def test_the_client_and_the_simulator_stand_alone(imports):
    reached = edges(imports, UPSWIRE, INTEGRATION, "homeassistant", "simulator")
    assert [edge for edge in reached if not within(edge[1], UPSWIRE)] == []
    assert edges(imports, "simulator", "upswire", INTEGRATION) == []


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_same_job_has_the_same_name_in_every_protocol(imports, protocol):
    takes_orders = any(isinstance(f, Command) for f in PROTOCOLS[protocol].features)
    jobs = JOBS if takes_orders else JOBS - {"commands"}
    assert {job for job in jobs if f"{protocol}.{job}" not in imports} == set()
    assert PROTOCOLS[protocol].__module__.endswith(".driver")
