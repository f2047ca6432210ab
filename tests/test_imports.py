"""Imports go only the way the architecture allows."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest

from undula.bundle import bundled
from undula.deploy.sources import without_typing

ON_EVERY_PORT = {"array", "binascii", "gc", "math", "struct", "sys"}
FIRMWARE = ON_EVERY_PORT | {"framebuf", "os", "ulab", "undula_core", "undula_device"}
ALLOWED = {
    "shared": ON_EVERY_PORT | {"undula_core"},
    "firmware": FIRMWARE,
    "boards": FIRMWARE | {"boards", "builtins", "machine", "rp2", "select", "time", "uctypes"},
}
# By folder: what only the code for boards with Wi-Fi may import.
WITH_WIFI = {"network": {"errno", "json", "select", "socket", "tls"}, "wifi": {"network"}}
NOT_ON_THE_HOST = {"undula_device", "undula_board", "boards", "tools", "tests", "machine", "ulab"}
NOT_ON_WINDOWS = {"fcntl", "pty", "resource", "termios", "tty"}
# A part of the host imports only from the lines above its own.
HOST_LAYERS = """
    errors
    arrays atomic bundle extras progress
    text geodesy
    region globalgeoid
    crs
    grids tables
    points datum terrain
    model
    references exporting link heights datum_pairs
    surfaces targets stored_points deploy
    gravity report sim
    office nmea_log
    cli
    __main__
"""
# Likewise within these two packages.
INNER_LAYERS = {
    "tables": """
        cells doubt schema
        decoding fields writing
        layout
        meaning
        reader
        preview
    """,
    "surfaces": """
        options site_plane threads
        samples
        field
        priors validation
        methods sources
        auto
        choice
        comparison summary
        surface
        fitting
    """,
}


def modules(folder):
    paths = sorted(bundled(folder).rglob("*.py"))
    assert paths
    return [(path, path.read_text("utf-8")) for path in paths]


def imported(nodes, package):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield resolve_name("." * node.level + (node.module or ""), package)


def top_names(nodes, path, folder):
    base = bundled(folder).parent if folder == "boards" else bundled(folder)
    package = ".".join(path.parent.relative_to(base).parts)
    return {name.partition(".")[0] for name in imported(nodes, package)}


@pytest.mark.parametrize("folder", ALLOWED)
def test_device_code_imports_only_what_its_layer_may(folder):
    for path, source in modules(folder):
        nodes = ast.walk(ast.parse(without_typing(source)))
        allowed = ALLOWED[folder] | WITH_WIFI.get(path.parent.name, set())
        assert top_names(nodes, path, folder) - allowed == set(), path


def test_the_host_imports_no_firmware_and_loads_on_windows():
    for path, source in modules("host"):
        tree = ast.parse(source)
        assert top_names(ast.walk(tree), path, "host") & NOT_ON_THE_HOST == set(), path
        assert top_names(tree.body, path, "host") & NOT_ON_WINDOWS == set(), path


def run_time_imports(folder):
    """Each module's name, with the names it imports: lazily too, but not for type checkers."""
    for path, source in modules(folder):
        parts = path.relative_to(bundled(folder)).with_suffix("").parts
        names = set()
        for node in ast.walk(ast.parse(without_typing(source))):
            for name in imported([node], ".".join(parts[:-1])):
                names.add(name)
                if isinstance(node, ast.ImportFrom):
                    names |= {f"{name}.{alias.name}" for alias in node.names}
        yield ".".join(parts).removesuffix(".__init__"), names


def test_the_firmware_has_no_import_cycle():
    graph = dict([*run_time_imports("shared"), *run_time_imports("firmware")])
    assert "undula_device.storage" in graph["undula_device.controller"]
    TopologicalSorter({name: graph[name] & graph.keys() - {name} for name in graph}).prepare()


@pytest.mark.parametrize("inner", [None, *INNER_LAYERS])
def test_the_host_keeps_to_its_layers(inner):
    prefix = f"undula.{inner}." if inner else "undula."
    lines = INNER_LAYERS.get(inner, HOST_LAYERS).strip().splitlines()
    layer = {part: index for index, line in enumerate(lines) for part in line.split()}
    for module, names in run_time_imports("host"):
        if not module.startswith(prefix):
            continue
        own, *used = (
            name.removeprefix(prefix).partition(".")[0]
            for name in (module, *names)
            if name.startswith(prefix)
        )
        used = set(used) - {own, "__version__"}
        assert [part for part in used if layer[part] >= layer[own]] == [], module
        assert own == "cli" or "typer" not in names, module


def test_at_most_eight_host_modules_stand_outside_a_package():
    loose = {path.stem for path in (bundled("host") / "undula").glob("[a-z]*.py")}
    assert len(loose - {"datum_pairs", "nmea_log"}) <= 8
