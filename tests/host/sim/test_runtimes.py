import base64
import random
import struct
import zlib

import pytest

FILES = """
import os
os.mkdir("folder")
with open("folder/a", "wb") as file:
    file.write(open("given.bin", "rb").read())
with open("folder/a", "ab") as file:
    file.write(memoryview(b"..xyz")[2:])
with open("folder/a", "r+b") as file:
    file.seek(1)
    file.write(b"-")
with open("folder/b", "w") as file:
    file.write("to be replaced, é")
os.rename("folder/a", "folder/b")
buffer = bytearray(4)
with open("folder/b", "rb") as file:
    size = file.seek(0, 2)
    file.seek(-5, 1)
    count = file.readinto(buffer)
    position = file.tell()
open("folder/c", "wb").close()
os.remove("folder/c")
failures = 0
for call in (os.stat, os.remove, os.listdir, open):
    try:
        call("folder/a")
    except OSError:
        failures += 1
space = os.statvfs("folder")
print((os.listdir("folder"), os.stat("folder/b")[6], os.stat("folder")[0] & 0xF000, size, count,
       bytes(buffer), position, failures, space[1] * space[4] > 100000))
"""


def test_files_behave_alike_on_every_runtime(micropython):
    result = micropython.evaluate(FILES, {"given.bin": b"\x00\xff\x02\x03"})
    assert result == (["b"], 7, 0x4000, 7, 4, b"\x02\x03xy", 6, 4, True)
    assert (micropython.folder / "folder/b").read_bytes() == b"\x00-\x02\x03xyz"


def test_each_runtime_has_its_own_floats_and_only_one_has_ulab(micropython):
    script = """
        import struct
        try:
            import ulab
        except ImportError:
            ulab = None
        print((struct.pack("<d", 1 / 3), ulab and ulab.numpy.mean(ulab.numpy.array([1, 2]))))
    """
    third, mean = micropython.evaluate(script)
    single = struct.unpack("f", struct.pack("f", 1 / 3))[0]
    assert struct.unpack("<d", third)[0] == (single if micropython.name == "float32" else 1 / 3)
    assert mean == (1.5 if micropython.name == "ulab" else None)


def test_an_exception_fails_the_script_with_its_traceback(micropython):
    with pytest.raises(AssertionError, match=r"(?s)line 2.*ZeroDivisionError"):
        micropython.run("import undula_core.position\n1 // 0")


@pytest.mark.parametrize("name", ["unix", "float32"])
def test_viper_heap_lock_and_the_heap_limit_work(micropython_on, name):
    script = """
        import gc, micropython

        @micropython.viper
        def total(data: ptr8, count: int) -> int:
            result = 0
            for index in range(count):
                result += data[index]
            return result

        def refused(size):
            try:
                return not bytearray(size)
            except MemoryError:
                return True

        def locked():
            micropython.heap_lock()
            result = refused(100)
            micropython.heap_unlock()
            return result

        print((total(b"abc", 3), locked(), refused(50000), refused(150000), gc.mem_alloc() > 0))
    """
    result = micropython_on(name).evaluate(script, heap_bytes=100_000)
    assert result == (294, True, False, True, True)


def test_binascii_agrees_with_cpython(micropython):
    samples = [random.Random(size).randbytes(size) for size in (0, 1, 2, 3, 4, 5, 200)]
    script = """
        from binascii import a2b_base64, b2a_base64, crc32, hexlify, unhexlify
        print([(crc32(data, crc32(b"x")), b2a_base64(data), b2a_base64(data, newline=False),
                a2b_base64(b2a_base64(data)), hexlify(data), unhexlify(hexlify(data)))
               for data in samples])
    """
    for data, result in zip(samples, micropython.evaluate(script, samples=samples), strict=True):
        text = base64.b64encode(data)
        assert result == (
            zlib.crc32(b"x" + data),
            text + b"\n",
            text,
            data,
            data.hex().encode(),
            data,
        )


def test_our_port_refuses_the_same_base64_as_the_official_module(micropython_on):
    generator = random.Random(1)
    texts = ["".join(generator.choices("Az9/==!", k=generator.randrange(10))) for _ in range(400)]
    script = """
        from binascii import a2b_base64

        def decoded(text):
            try:
                return a2b_base64(text)
            except ValueError:
                return None

        print([decoded(text) for text in texts])
    """
    ours, official = (micropython_on(n).evaluate(script, texts=texts) for n in ("float32", "unix"))
    assert ours == official
    assert None in ours


def test_our_port_draws_the_same_pixels_as_the_official_module(micropython_on):
    generator = random.Random(2)
    shapes = {"pixel": 2, "hline": 3, "vline": 3, "rect": 4, "fill_rect": 4, "line": 4}
    calls = [("fill", 1), ("rect", 3, 4, 50, 20, 0, True)] + [
        (name, *(generator.randrange(-20, 140) for _ in range(count)), generator.randrange(2))
        for _ in range(150)
        for name, count in shapes.items()
    ]
    script = """
        import binascii, framebuf
        pixels = bytearray(1024)
        frame = framebuf.FrameBuffer(pixels, 128, 64, framebuf.MONO_VLSB)
        states = []
        for call in calls:
            getattr(frame, call[0])(*call[1:])
            states.append((binascii.crc32(pixels), frame.pixel(call[1], 30)))
        print(states)
    """
    ours, official = (micropython_on(n).evaluate(script, calls=calls) for n in ("float32", "unix"))
    assert ours == official
    assert len(set(ours)) > 200
