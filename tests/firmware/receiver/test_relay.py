"""NMEA out: our heights in the receiver's sentences, through a port that may be slow."""

import pytest

from fixtures.receiver import PLACE, gga, ggk, gns, gst, rmc, sentence

# The port takes `allowance` bytes a turn, and each turn brings the next part of a log, or a pause.
SCRIPT = """
from undula_core import nmea
from undula_core.epochs import EpochReader
from undula_core.model import Model
from undula_core.readout import Readout
from undula_device.relay import Relay

class Port:
    def write(self, data):
        taken = bytes(data[: self.room])
        self.room -= len(taken)
        self.out.append(taken)
        return len(taken)

def end_epoch():
    readout.update(reader, model)
    if calibration_tmm and readout.orthometric_tmm is not None:
        readout.calibration_tmm = calibration_tmm
        readout.orthometric_tmm -= calibration_tmm
    relay.flush()

model, results = Model(open("model", "rb")), []
for parts, settings, calibration_tmm, allowance in scenes:
    port, readout, reader = Port(), Readout(), EpochReader(end_epoch)
    port.out = []
    for name in settings:
        setattr(readout, name, settings[name])
    relay = Relay(port, reader, readout)
    reader.on_sentence = relay.take
    reader.state[nmea.WANT_ALL] = 1
    for part in parts:
        port.room = allowance
        if part is None:
            reader.close()
        else:
            reader.feed(part, len(part))
        relay.poll()
    reader.close()
    for _ in range(5000 // allowance + 1):
        port.room = allowance
        relay.poll()
    results.append(b"".join(port.out))
print(results)
"""


@pytest.fixture
def relayed(micropython, flat_model):
    files = {"model": flat_model().to_bytes()}
    heap = None if micropython.name == "ulab" else 1 << 22
    return lambda scenes: micropython.evaluate(SCRIPT, files, heap_bytes=heap, scenes=scenes)


BLANKED = ",M,,M"
SHARE = sentence("GPGNS,120000.00,,,,,,6,,,,1.0,0")
SHORT = sentence(f"GPGGA,120000,{PLACE},4,12,0.6")

# What comes in, the readout's settings, the calibration, and what must go out. N is 48 m.
CASES = {
    "H and N": (gga(), {"antenna_tmm": 20_000}, 0, gga(heights="397.500,M,48.000,M")),
    "a calibration raises N and lowers H": (gga(), {}, 1230, gga(heights="399.377,M,48.123,M")),
    "and the other way": (gga(), {}, -1230, gga(heights="399.623,M,47.877,M")),
    "every height of an epoch, in order": (
        rmc() + gns() + SHARE + gga(heights="400.00000000,M,47.500000,M") + ggk() + gst(),
        {},
        0,
        rmc()
        + gns(heights="399.500,48.000")
        + SHARE
        + gga(heights="399.500,M,48.000,M")
        + ggk()
        + gst(),
    ),
    "sentences that end early": (
        SHORT + sentence(f"GPGGA,120001,{PLACE},4,12,0.6,400.00,M,47.50"),
        {},
        0,
        SHORT + sentence(f"GPGGA,120001,{PLACE},4,12,0.6,399.500,M,48.000,M"),
    ),
    **{
        f"rounding {altitude}": (
            gga(heights=f"{altitude},M,48.00,M"),
            {},
            0,
            gga(heights=f"{rounded},M,48.000,M"),
        )
        for altitude, rounded in (
            ("0.0005", "0.001"),
            ("0.0004", "0.000"),
            ("-0.0005", "0.000"),
            ("-0.0006", "-0.001"),
            ("-12.3455", "-12.345"),
            ("9.9995", "10.000"),
            ("19000.00", "19000.000"),
        )
    },
    "GGA without a position": (
        gga(place=",,,", quality=0),
        {},
        0,
        gga(place=",,,", quality=0, heights=BLANKED),
    ),
    "float": (gga(quality=5), {}, 0, gga(quality=5, heights=BLANKED)),
    "float, allowed": (
        gga(quality=5) + gst(),
        {"min_fix": "float"},
        0,
        gga(quality=5, heights="399.500,M,48.000,M") + gst(),
    ),
    "poor sigma": (gns() + gst(sigma="0.4"), {}, 0, gns(heights=",") + gst(sigma="0.4")),
    "old corrections": (gga(corrections="50,"), {}, 0, gga(heights=BLANKED, corrections="50,")),
    "withheld": (gga(heights="400.00,M,-48.00,M"), {}, 0, gga(heights=BLANKED)),
    "on trial": (gga(heights="400.00,M,0,M"), {"checking": True}, 0, gga(heights=BLANKED)),
    "only good sentences": (b"$GPGSV,1,1,00*00\r\n\xb5b\x01" + rmc(), {}, 0, rmc()),
}


@pytest.mark.parametrize("allowance", [7, 5000])
def test_what_goes_out(relayed, allowance):
    scenes = [([log], settings, shift, allowance) for log, settings, shift, _ in CASES.values()]
    assert dict(zip(CASES, relayed(scenes), strict=True)) == {k: v[3] for k, v in CASES.items()}


def test_a_sentence_after_the_end_of_its_epoch_gets_our_height_too(relayed):
    [out] = relayed([([gga(), None, gns()], {}, 0, 5000)])
    assert out == gga(heights="399.500,M,48.000,M") + gns(heights="399.500,48.000")


def epoch(second, satellites, heights="400.000,M,47.500,M", timed=True):
    time = f"1200{second:02d}"
    view = sentence(f"GPGSV,9,1,36,{second:02d}" + ",40,083,46,07" * 4)
    if not timed:
        return gga("", heights=heights) + view * satellites
    return rmc(time) + gga(time, heights=heights) + view * satellites + gst(time)


def in_turns(data, size):
    return [data[at : at + size] for at in range(0, len(data), size)]


@pytest.mark.parametrize(("satellites", "allowance"), [(45, 200), (70, 500), (80, 5000)])
def test_large_epochs_arrive_whole(relayed, satellites, allowance):
    """Of 3.5 to 6 kB, through ports that take little at once and one that keeps up."""
    parts = [
        part
        for second in range(4)
        for part in in_turns(epoch(second, satellites), 200) + [b""] * 20
    ]
    [out] = relayed([(parts, {}, 0, allowance)])
    assert out == b"".join(epoch(second, satellites, "399.500,M,48.000,M") for second in range(4))


@pytest.mark.parametrize(("timed", "pauses"), [(True, False), (True, True), (False, False)])
def test_a_port_that_falls_behind_loses_whole_epochs(relayed, timed, pauses):
    parts = []
    for second in range(30):
        first, *others = in_turns(epoch(second, 9, timed=timed), 200)
        parts += [first, *[None] * pauses, *others]
    [out] = relayed([(parts, {}, 0, 70)])
    whole = [epoch(second, 9, "399.500,M,48.000,M", timed) for second in range(30)]
    kept = [each for each in whole if each in out]
    assert out == b"".join(kept)
    assert 12 <= len(kept) <= 22


def test_an_epoch_that_is_taken_back_leaves_nothing_behind(relayed):
    first, *others = in_turns(epoch(1, 30), 200)
    [out] = relayed([([epoch(0, 30), first, None, *others], {}, 0, 2)])
    assert out == epoch(0, 30, "399.500,M,48.000,M")


def test_a_burst_larger_than_the_buffer_passes_a_quick_port(relayed):
    [out] = relayed([([epoch(0, 200)], {}, 0, 20_000)])
    assert out == epoch(0, 200, "399.500,M,48.000,M")


def test_a_late_sentence_in_a_large_epoch_lets_no_receivers_height_out(relayed):
    rest = rmc("120000") + sentence("GPTXT," + "x" * 200) * 25
    [out] = relayed([([gga("120001") + rest], {}, 0, 20_000)])
    assert out == gga("120001", heights="399.500,M,48.000,M") + rest


def test_a_port_that_is_stuck_gets_only_whole_sentences(relayed):
    """Heights that grow as they are rewritten must still fit, however full the buffer is."""
    short, rewritten = gga(heights="1,M,47,M"), gga(heights="0.000,M,48.000,M")
    settings = {"max_sigma_tmm": 1000}
    fillers = [sentence("GPTXT," + "x" * length) for length in range(230, 60, -5)]
    scenes = [
        ([short * 3 + fillers[0] * 15 + last + last + short], settings, 0, 3) for last in fillers
    ]
    for out in relayed(scenes):
        assert out.startswith(rewritten * 3 + fillers[0] * 14)
        assert set(out.splitlines(keepends=True)) <= {rewritten, *fillers}


@pytest.mark.parametrize("spare", [0, -1])
def test_the_buffer_is_used_to_its_last_byte(relayed, spare):
    """A sentence needs its own length, and 32 bytes in case heights are put in."""
    first, last = sentence("GPTXT," + "x" * 388) * 10, sentence("GPTXT," + "y" * (52 - spare))
    assert len(first + last) + 32 + spare == 4096
    [out] = relayed([([first + last], {}, 0, 1)])
    assert out == first + last
