"""Run a script on an emulated RP2040 at 125 MHz, with the firmware as `undula deploy` builds it.

    python -m tools.bench.rp2040 SCRIPT [FILE ...]

The script finds the files in its working folder and times itself with `time.ticks_us()`, which
counts emulated cycles and so repeats exactly. The emulator is not a board: it has no flash cache
to miss and its files take no time to read, while its floats come from the compiler's library
where the official port uses faster ROM routines.
"""

import os
import struct
import sys
import tempfile
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from undula.deploy.compiling import Target, compile_firmware
from undula.sim.installs import float32_port

_FLASH = 0x10000000
_RAM = 0x20000000
_CALLS = "exit open read write seek close stat space list mkdir remove rename".split()
_OPEN_READ, _OPEN_WRITE, _OPEN_TRUNCATE, _OPEN_APPEND = 1, 2, 4, 8
_FLASH_BLOCKS = 352


class _Host:
    """Serves the calls that tools/runtime/port/rp2040.c makes, inside one folder."""

    def __init__(self, chip: Any, folder: Path) -> None:
        self._chip = chip
        self._folder = folder
        self.printed = bytearray()
        self.status: int | None = None

    def serve(self) -> None:
        registers = self._chip.core.registers
        call, *arguments = (registers[index] for index in range(4))
        try:
            answer = getattr(self, f"_{_CALLS[call]}")(*arguments) or 0
        except OSError as error:
            answer = -(error.errno or 5)
        registers[0] = answer & 0xFFFFFFFF

    def _load(self, address: int, size: int) -> bytes:
        memory, start = (self._chip.sram, _RAM) if address >= _RAM else (self._chip.flash, _FLASH)
        return bytes(memory[address - start : address - start + size])

    def _store(self, address: int, data: bytes) -> int:
        self._chip.sram[address - _RAM : address - _RAM + len(data)] = data
        return len(data)

    def _path(self, address: int) -> Path:
        return self._folder / self._load(address, 256).partition(b"\0")[0].decode().lstrip("/")

    def _exit(self, _: int, status: int, __: int) -> None:
        self.status = status

    def _open(self, path: int, flags: int, _: int) -> int:
        mode = os.O_RDWR if flags & _OPEN_WRITE else os.O_RDONLY
        mode |= os.O_CREAT | os.O_TRUNC if flags & _OPEN_TRUNCATE else 0
        mode |= os.O_CREAT | os.O_APPEND if flags & _OPEN_APPEND else 0
        return os.open(self._path(path), mode)

    def _read(self, buffer: int, size: int, descriptor: int) -> int:
        return self._store(buffer, os.read(descriptor, size)) if descriptor else 0

    def _write(self, buffer: int, size: int, descriptor: int) -> int:
        if descriptor > 2:
            return os.write(descriptor, self._load(buffer, size))
        self.printed += self._load(buffer, size)
        return size

    def _seek(self, offset: int, whence: int, descriptor: int) -> int:
        return os.lseek(descriptor, offset - (offset >> 31 << 32), whence)

    def _close(self, _: int, __: int, descriptor: int) -> None:
        os.close(descriptor)

    def _stat(self, path: int, entry: int, _: int) -> None:
        found = self._path(path)
        self._store(entry, struct.pack("<II", found.is_dir(), found.stat().st_size))

    def _space(self, _: int, space: int, __: int) -> None:
        self._store(space, struct.pack("<III", 4096, _FLASH_BLOCKS, _FLASH_BLOCKS))

    def _list(self, path: int, names: int, size: int) -> int:
        text = "".join(f"{name}\0" for name in sorted(os.listdir(self._path(path)))).encode()
        if 0 < len(text) <= size:
            self._store(names, text)
        return len(text)

    def _mkdir(self, path: int, _: int, __: int) -> None:
        self._path(path).mkdir()

    def _remove(self, path: int, _: int, __: int) -> None:
        self._path(path).unlink()

    def _rename(self, old: int, new: int, _: int) -> None:
        self._path(old).replace(self._path(new))


def _power_on() -> Any:
    from elftools.elf.elffile import ELFFile  # pyright: ignore[reportMissingImports]
    from rp2040py.device.bootrom import BOOTROM_B1  # pyright: ignore[reportMissingImports]
    from rp2040py.simulator import Simulator  # pyright: ignore[reportMissingImports]

    emulator = Simulator()
    chip = emulator.rp2040
    chip.load_bootrom(BOOTROM_B1)
    with (float32_port("rp2040") / "micropython").open("rb") as file:
        for segment in ELFFile(file).iter_segments("PT_LOAD"):
            address, data = segment["p_vaddr"], segment.data()
            memory, start = (chip.sram, _RAM) if address >= _RAM else (chip.flash, _FLASH)
            memory[address - start : address - start + len(data)] = data
    stack, reset = struct.unpack("<II", bytes(chip.flash[:8]))
    chip.core.sp, chip.core.pc = stack, reset & ~1
    return emulator


def _play(emulator: Any, arrivals: Iterable[tuple[float, int]]) -> None:
    """Hand UART0 each byte at its time, in seconds from now."""
    pending, start = iter(arrivals), emulator.clock.nanos
    byte = None

    def arrive() -> None:
        nonlocal byte
        if byte is not None:
            emulator.rp2040.uart[0].feed_byte(byte)
        seconds, byte = next(pending, (0, None))
        if byte is not None:
            alarm.schedule(max(1, start + seconds * 1e9 - emulator.clock.nanos))

    alarm = emulator.clock.create_alarm(arrive)
    arrive()


def run(
    script: str | Path,
    files: Mapping[str, bytes | str | Path] | None = None,
    *,
    board_folders: Iterable[str] = (),
    uart: Iterable[tuple[float, int]] = (),
    limit_seconds: float = 60,
    **variables: object,
) -> str:
    """What `script` prints; other keywords become its global variables.

    `uart` gives the time and value of each byte for `open("uart:SIZE", "rb")`, counted from when
    the script prints "listening". `limit_seconds` is emulated time.
    """
    from rp2040py.execute_batch import execute_batch  # pyright: ignore[reportMissingImports]

    text = script.read_text("utf-8") if isinstance(script, Path) else textwrap.dedent(script)
    text = "".join(f"{name} = {value!r}; " for name, value in variables.items()) + "pass\n" + text
    with tempfile.TemporaryDirectory(prefix="undula-") as scratch:
        folder = Path(scratch)
        compile_firmware(folder / "lib", Target("armv6m"), board_folders)
        for name, content in {**(files or {}), "main.py": text}.items():
            content = content.read_bytes() if isinstance(content, Path) else content
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        emulator = _power_on()
        host = _Host(emulator.rp2040, folder)
        waiting = [uart]

        def on_break(code: int) -> None:
            host.serve()
            if waiting and host.printed.endswith(b"listening\n"):
                _play(emulator, waiting.pop())

        emulator.rp2040.on_break = on_break
        emulator.stopped = False
        while host.status is None and emulator.clock.nanos < limit_seconds * 1e9:
            execute_batch(emulator, 1)
    printed = host.printed.decode(errors="replace")
    if host.status != 0:
        ending = "ran out of time" if host.status is None else f"ended with status {host.status}"
        raise RuntimeError(f"the script {ending}:\n{printed}")
    return printed


if __name__ == "__main__":
    main, *others = map(Path, sys.argv[1:])
    print(run(main, {path.name: path for path in others}), end="")
