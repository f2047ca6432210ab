from pathlib import Path

import pytest

from undula.bundle import bundled
from undula.deploy.boards import CHIPS, board_folders
from undula.deploy.compiling import Target, compile_firmware, compile_sources, compiler
from undula.deploy.sources import without_typing
from undula.errors import UndulaError
from undula.model.description import PLAIN_KIB, WITH_WIFI_KIB

# What each board's MicroPython reports as sys.implementation._mpy: .mpy 6.3 and its processor.
BOARDS = [
    ("pico", "armv6m", 4),
    ("pico2", "armv7emsp", 7),
    ("pico2", "rv32imc", 11),
    ("pico2w", "armv7emsp", 7),
    ("esp32s3", "xtensawin", 10),
]


@pytest.mark.parametrize(("board", "architecture", "number"), BOARDS)
def test_every_device_file_compiles_for_each_processor(tmp_path, board, architecture, number):
    target = Target.from_implementation(6 | 3 << 8 | number << 10)
    assert target == Target(architecture, "6.3")
    names = compile_firmware(tmp_path, target, board_folders(board))
    folders = [
        bundled("shared"),
        bundled("firmware"),
        *map(bundled("boards").joinpath, board_folders(board)),
    ]
    paths = [path for folder in folders for path in folder.rglob("*.py")]
    network = [path for path in paths if path.parent.name in ("network", "ntrip")]
    the_page = 1
    has_wifi = board in ("pico2w", "esp32s3")
    assert len(names) == len(paths) + (the_page if has_wifi else -len(network))
    # mpy-cross writes the same number into the header of each file that holds machine code.
    assert {(tmp_path / name).read_bytes()[2] >> 2 for name in names} == {0, number}
    # What `undula info` says will fit: littlefs keeps a tiny file in its folder's blocks.
    sizes = [(tmp_path / name).stat().st_size for name in names]
    folders = {Path(name).parent for name in names}
    blocks = sum(-(-size // 4096) for size in sizes if size > 128) + 2 * (len(folders) + 4)
    assert 4 * blocks + 32 <= (WITH_WIFI_KIB if has_wifi else PLAIN_KIB)


def test_every_board_folder_can_be_deployed():
    folders = {path.name for path in bundled("boards").iterdir() if path.is_dir()}
    assert folders - {"hardware", "simulator", "wifi"} == set(CHIPS)


def test_a_build_that_could_not_load_the_firmware_is_refused(tmp_path):
    with pytest.raises(UndulaError, match="cannot run compiled viper"):
        Target.from_implementation(6 | 3 << 8)
    with pytest.raises(UndulaError, match=r"loads .mpy version 7.0 and mpy-cross writes 6.3"):
        compile_firmware(tmp_path, Target("armv6m", "7.0"))


@pytest.mark.parametrize(
    ("release", "then", "message"),
    [
        ("1.27.0", "", r"before 1.28 .* wrong heights, .* MicroPython v1.27.0; run: pip install"),
        ("1.9.4", "", "before 1.28"),
        ("1.28.0", "echo 'ERROR: xtensa bccz out of range'", "failed: ERROR: xtensa bccz"),
        ("1.28.0", "exit 3", "failed: status 3"),
    ],
)
def test_an_unfit_or_complaining_compiler_is_refused(tmp_path, monkeypatch, release, then, message):
    version = f"MicroPython v{release} on 2025-12-09; mpy-cross emitting mpy v6.3"
    program = tmp_path / "mpy-cross"
    program.write_text(
        f'#!/bin/sh\n[ "$1" = --version ] && echo "{version}" && exit\n{then}\nexit 0'
    )
    program.chmod(0o755)
    monkeypatch.setattr("mpy_cross.mpy_cross", str(program))
    monkeypatch.setattr("undula.deploy.compiling.compiler", compiler.__wrapped__)
    with pytest.raises(UndulaError, match=message):
        compile_sources(tmp_path, Target("armv6m"), {"one.py": "x = 1"})


def test_only_what_type_checkers_read_is_left_out():
    source = (
        "TYPE_CHECKING = False\n"
        "if TYPE_CHECKING:\n    import absent\n    kept = 1\nelse:\n    kept = 2\n"
        "class Empty:\n    if TYPE_CHECKING:\n        size: int\n"
    )
    trimmed, names = without_typing(source), {}
    exec(trimmed, names)
    assert names["kept"] == 2
    assert "absent" not in trimmed
    assert trimmed.count("\n") == source.count("\n")
