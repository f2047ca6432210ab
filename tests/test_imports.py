"""Imports go only the way the architecture allows."""

import ast
from importlib.util import resolve_name

import pytest

from undula.bundle import bundled
from undula.deploy.compiling import without_typing

ON_EVERY_PORT = {"array", "binascii", "gc", "math", "struct", "sys"}
FIRMWARE = ON_EVERY_PORT | {"framebuf", "os", "ulab", "undula_core", "undula_device"}
ALLOWED = {
    "shared": ON_EVERY_PORT | {"undula_core"},
    "firmware": FIRMWARE,
    "boards": FIRMWARE | {"boards", "builtins", "machine", "select", "time"},
}
NOT_ON_THE_HOST = {"undula_device", "undula_board", "boards", "tools", "tests", "machine", "ulab"}
NOT_ON_WINDOWS = {"fcntl", "pty", "resource", "termios", "tty"}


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
        assert top_names(nodes, path, folder) - ALLOWED[folder] == set(), path


def test_the_host_imports_no_firmware_and_loads_on_windows():
    for path, source in modules("host"):
        tree = ast.parse(source)
        assert top_names(ast.walk(tree), path, "host") & NOT_ON_THE_HOST == set(), path
        assert top_names(tree.body, path, "host") & NOT_ON_WINDOWS == set(), path


def test_the_library_does_not_import_the_command_line():
    package = bundled("host") / "undula"
    for path, source in modules("host"):
        if path.relative_to(package).parts[0] not in ("cli", "__main__.py"):
            names = imported(ast.walk(ast.parse(source)), "undula")
            assert not [name for name in names if name.startswith(("undula.cli", "typer"))], path
