"""Sentences to epochs, on every runtime and in the office."""

import random

import pytest

from fixtures.receiver import (
    PLACE,
    assert_same_rows,
    check_cases,
    gga,
    ggk,
    gns,
    gsa,
    gst,
    office,
    replay,
    rmc,
    sentence,
)
from undula.heights import lockstep

OK = {"status": "ok", "ellipsoidal_height": "447.5000", "orthometric_height": "399.5000"}


def withheld(status, **more):
    return {"status": status, "orthometric_height": "", "sigma": "", **more}


# Each log, and what its epochs must hold.
CASES = {
    "h is altitude plus separation": (
        gga(),
        [
            {
                **OK,
                "geoid_height": "48.0000",
                "lat": "48.500000000",
                "fix": "fixed",
                "correction_age_ms": 1500,
            }
        ],
    ),
    "negative altitude and separation": (
        gga(heights="-029.530,M,-013.9001,M"),
        [{"ellipsoidal_height": "-43.4301", "orthometric_height": "-91.4301"}],
    ),
    "negative and under a metre": (
        gga(heights="-0.250,M,-0.125,M"),
        [{"ellipsoidal_height": "-0.3750"}],
    ),
    "south and west, nine decimals": (
        gga(place="0030.000000060,S,17959.999999940,W"),
        [withheld("outside_model", lat="-0.500000001", lon="-179.999999999", geoid_height="")],
    ),
    "west, on a whole minute of latitude": (
        gga(place="4830.0,N,00830.6,W"),
        [{"lat": "48.500000000", "lon": "-8.510000000"}],
    ),
    "whole minutes south": (gga(place="9000.0000,S,18000.0000,E"), [{"lat": "-90.000000000"}]),
    "blank separation": (
        gga(heights="400.000,M,,"),
        [withheld("no_separation", ellipsoidal_height="", lat="48.500000000")],
    ),
    "blank altitude": (gga(heights=",,47.5,M"), [withheld("no_altitude", ellipsoidal_height="")]),
    "altitude in feet": (gga(heights="1312.336,f,155.840,f"), [withheld("no_altitude")]),
    "short sentence": (sentence(f"GPGGA,120000,{PLACE},2"), [withheld("no_altitude")]),
    "no fix, with plausible numbers": (gga(quality=0), [withheld("no_fix", lat="", fix="none")]),
    "dead reckoning": (gga(quality=6), [withheld("dead_reckoning", lat="48.500000000")]),
    "manual": (gga(quality=7), [withheld("manual")]),
    "simulated": (gga(quality=8), [withheld("simulated")]),
    "SBAS has a height": (gga(quality=9), [{**OK, "fix": "dgps"}]),
    "unknown quality": (gga(quality=44), [withheld("no_fix")]),
    "sixty minutes": (gga(place="4760.0000,N,00830.0000,E"), [withheld("no_fix")]),
    "no hemisphere": (gga(place="4830.0000,,00830.0000,E"), [withheld("no_fix")]),
    "stray minus": (gga(place="4830.0000,N,-0830.0000,E"), [withheld("no_fix")]),
    "two points in a number": (gga(heights="400.0.0,M,47.500,M"), [withheld("no_fix")]),
    "two points together": (gga(heights="400..0,M,47.500,M"), [withheld("no_fix")]),
    "absurd separation": (gga(heights="400.000,M,20000.0,M"), [withheld("no_fix")]),
    "absurd altitude": (gga(heights="99999999999999.0,M,47.500,M"), [withheld("no_fix")]),
    "decimetres only": (
        gga(heights="400.0,M,47.5,M"),
        [{**OK, "status": "coarse_height", "receiver_sigma_tmm": 506}],
    ),
    "long line": (sentence(f"GBGGA,120000,{PLACE},4,12,0.6,400.000,M,47.50,M,," + "0" * 300), [OK]),
    "GGK codes": (
        b"".join(ggk(code, time=f"1200{code:02d}") for code in (0, 1, 2, 3, 4, 7, 9, 12)),
        [{"fix": fix} for fix in ("none", "single", "float", "fixed", "dgps")]
        + [{**OK, "utc": "2017-12-20T12:00:07.000Z"}, withheld("no_altitude"), {"fix": "float"}],
    ),
    "GGK with a geoid height": (ggk(height="GHT400.000"), [withheld("no_altitude")]),
    "GGK fills a blank separation": (gga(quality=2, heights="400.000,M,,") + ggk(4), [OK]),
    "GNS modes": (
        gns("NFR", "120000") + gns("AD", "120001") + gns("NN", "120002") + gns("E", "120003"),
        [{**OK, "fix": "fixed"}, {"fix": "dgps"}, withheld("no_fix"), withheld("dead_reckoning")],
    ),
    "one epoch in five sentences": (
        gns() + gga() + ggk() + gga(talker="IN") + sentence("GPGNS,120000.00,,,,,,6,,,,1.0,0"),
        [{**OK, "satellites": 21}],
    ),
    "GGA overrules the others": (gns() + gga(quality=8) + ggk(), [withheld("simulated")]),
    "a frozen receiver gives one epoch": (gga() * 3, [OK]),
    "a fix lost within one time stamp": (gga() + gga(quality=0), [OK, withheld("no_fix")]),
    "epochs without times": (sentence("GPGGA,,,,,,0,,,,M,,M,,") * 2, [withheld("no_fix")] * 2),
    "sigma joins GST and model": (
        gga() + gst("120000.00"),
        [{"sigma": "0.0500", "horizontal_sigma_tmm": 50}],
    ),
    "GST before its GGA": (
        gst("120000", "0.01") + gga("120000") + gst("120001", "0.02") + gga("120001"),
        [{"receiver_sigma_tmm": 100}, {"receiver_sigma_tmm": 200}],
    ),
    "slow GST lasts ten seconds": (
        gga("235955") + gst("235955", "0.01") + gga("000005") + gga("000006"),
        [{"receiver_sigma_tmm": value} for value in (100, 100, 300)],
    ),
    "GST does not outlive its fix": (
        gga("120000") + gst("120000", "0.01") + gga("120001", quality=5) + gga("120002"),
        [{"receiver_sigma_tmm": value} for value in (100, 5000, 300)],
    ),
    "a GST of zero is not believed": (gga() + gst("120000", "0"), [{"receiver_sigma_tmm": 300}]),
    "midnight before the new date": (
        rmc("235959", "311224") + gga("235959") + gga("000000"),
        [{"utc": "2024-12-31T23:59:59.000Z"}, {"utc": "2025-01-01T00:00:00.000Z"}],
    ),
    "a long pause within one day": (
        rmc("060000", "140526") + gga("060000") + rmc("190000", "140526") + gga("190000"),
        [{"utc": "2026-05-14T06:00:00.000Z"}, {"utc": "2026-05-14T19:00:00.000Z"}],
    ),
    "the new date before midnight": (
        gga("235959.95") + sentence("GPZDA,000000.00,01,03,2024,,") + gga("000000"),
        [{"utc": "2024-02-29T23:59:59.950Z"}, {"utc": "2024-03-01T00:00:00.000Z"}],
    ),
    "a void RMC gives no date": (rmc("120000", "050180", "V") + gga(), [{"utc": "12:00:00.000Z"}]),
    "leap second": (gga("235960.5"), [{"utc": "23:59:60.500Z"}]),
    "binary and a restart": (b"\xb5b$\x01\xd3$GNGGA,1200" + gga() + b"\x00$$*", [OK]),
    "after other text, and before a bare GSV": (b"GPS\n" + gga() + sentence("GPGSV"), [OK]),
    "no line end, lower-case checksum": (gga()[:-4] + gga()[-4:-2].lower(), [OK]),
    "the limits of a position": (
        gga("120000", "9000.0001,N,00830.0,E")
        + gga("120001", "4830.0,N,18000.0001,E")
        + gga("120002", "4830.0,N,18000.0,E")
        + gga("120003", "8959.99,N,17959.99,E")
        + gga("120004", "4830.0,NN,00830.0,E")
        + gga("120005", "4830.0,N,00830.0,N")
        + gga("120006", ",N,00830.0,E"),
        [{"lon": lon} for lon in ("", "", "-180.000000000", "179.999833333", "", "", "")],
    ),
    "the limits of a time": (
        b"".join(gga(time) for time in ("240000", "126000", "120061", "235959.9999", "-120000")),
        [{"fix": fix} for fix in ("none", "none", "none", "fixed", "none")],
    ),
    "the limits of a height": (
        b"".join(
            gga(f"12000{second}", heights=f"{altitude},m,47.500,M")
            for second, altitude in enumerate(
                ("19999.99", "20000.00", "+1.00005", "1.000049999999", ".25", "-", ".", "1:.00")
            )
        ),
        [
            {"ellipsoidal_height": h}
            for h in ("20047.4900", "", "48.5001", "48.5000", "47.7500", "", "", "")
        ],
    ),
    "an odd correction age keeps the position": (
        gga("120000", corrections="x,") + gga("120001", corrections="999999.5,"),
        [{**OK, "correction_age_ms": None}, {"correction_age_ms": 99_999_500}],
    ),
    "GGA codes": (
        b"".join(gga(f"1200{code:02d}", quality=code) for code in (1, 2, 3, 4, 5, 9, 10)),
        [{"fix": fix} for fix in "single dgps single fixed float dgps none".split()],
    ),
    "RTX and xFill are positions": (
        b"".join(ggk(code, time=f"1200{code:02d}") for code in (8, 10, 13, 14, 15, 16)),
        [withheld("no_altitude"), OK, {"fix": "dgps"}]
        + [{**OK, "fix": "float"}] * 2
        + [withheld("no_fix")],
    ),
    "another maker's GGK": (
        b"".join(ggk(code, time=f"12000{code}", name="GPGGK") for code in range(5)),
        [{"fix": fix} for fix in ("none", "single", "dgps")]
        + [{**OK, "fix": "fixed", "utc": "2017-12-20T12:00:03.000Z"}, {"fix": "none"}],
    ),
    "GGK to a decimetre, and without a number": (
        ggk(height="EHT447.5") + ggk(height="EHT", time="120001") + ggk(3, "EHT5", "120002"),
        [{**OK, "status": "coarse_height"}, withheld("no_altitude"), {"status": "coarse_height"}],
    ),
    "each GNS mode": (
        b"".join(gns(mode, f"12000{second}") for second, mode in enumerate("RFDPAEMS1")),
        [
            {"fix": fix}
            for fix in "fixed float dgps single single dead_reckoning manual simulated none".split()
        ],
    ),
    "GGA's height wins a tie, in either order": (
        gns(heights="401.000,47.500") + gga() + gga("120001") + ggk(3, "EHT9.000", "120001"),
        [OK, OK],
    ),
    "the finest height wins": (gga(heights="401.0,M,47.5,M") + gns(), [OK]),
    "a constellation's GNS gives age and base": (
        gns()
        + sentence("GPGNS,120000.00,,,,,,6,,,,2.5,0031")
        + gns(time="120001")
        + sentence("GPGNS,120000.00,,,,,,6,,,,2.5,0031"),
        [
            {"correction_age_ms": 2500, "base_id": "0031"},
            {"correction_age_ms": None, "base_id": ""},
        ],
    ),
    "a constellation's GNS does not overrule GGA": (
        gga() + sentence("GPGNS,120000.00,,,,,,6,,,,2.5,0031") + gns(satellites=""),
        [{"correction_age_ms": 1500, "base_id": "0000", "satellites": 12}],
    ),
    "GGA's coarser height does not win": (gns() + gga(heights="401.0,M,47.5,M"), [OK]),
    "a time joins an epoch that had none": (gga("") + gns(), [{"utc": "12:00:00.000Z"}]),
    "GGA adds what GNS left blank": (
        gns(satellites="") + gga() + ggk(),
        [{"correction_age_ms": 1500, "base_id": "0000", "satellites": 12}],
    ),
    "the base is that of an RTK solution": (
        b"".join(
            gga(f"12000{second}", quality=quality, corrections=f"1.0,{base}")
            for second, (quality, base) in enumerate(
                ((4, "0007"), (5, "AB12"), (2, "0133"), (4, ""), (4, "=7"), (4, "123456"))
            )
        ),
        [{"base_id": base} for base in ("0007", "AB12", "", "", "7", "3456")],
    ),
    "one solution written in two ways": (
        gga() + gga("120000") + gga(heights="400.1,M,47.5,M") + gga(place="4830.0,N,00830.0,E"),
        [OK],
    ),
    "several solutions in one whole second": (
        gga("120000")
        + gga("120000", heights="400.001,M,47.500,M")
        + gga("120000", heights="400.001,M,47.501,M")
        + gga("120000", heights="400.11,M,47.501,M")
        + gga("120000.0", quality=5, heights="400.11,M,47.501,M")
        + gga("120000.0", quality=5, heights=",M,47.501,M"),
        [
            {"ellipsoidal_height": h}
            for h in ("447.5000", "447.5010", "447.5020", "447.6110", "447.6110", "")
        ],
    ),
    "another height written another way is another solution": (
        gga() + gga(heights="399.8,M,47.5,M"),
        [OK, {"ellipsoidal_height": "447.3000"}],
    ),
    "GGK below the ellipsoid": (ggk(height="EHT-6.777"), [{"ellipsoidal_height": "-6.7770"}]),
    "a name alone takes nothing from the line before": (
        gga() + sentence("GNGGA") + gsa(1) + gsa(2)[:9] + sentence("GNGSA,A,"),
        [OK],
    ),
    "nor does a GSA that ends early": (gga("112000") + sentence("GNGSA,A"), [OK]),
    "a space after the name": (sentence("GNGGA,    ,,,,,0"), [withheld("no_fix")]),
    "talkers differ in either letter": (gga() + gga(talker="IN", quality=1), [{"fix": "fixed"}]),
    "numbers that would wrap in 32 bits": (
        gga(quality=2**32 + 4) + gga("120001", satellites=2**32 + 4) + gns("r", "120002"),
        [withheld("no_fix")] * 3,
    ),
    "whole minutes": (gga(place="4830,N,00830,E"), [{**OK, "position_step_tmm": 18_520_000}]),
    "beyond the pole": (gga(place="9100.0000,N,00830.0,E"), [withheld("no_fix")]),
    "only the time is written another way": (gga() + gga("120000", satellites=19), [OK]),
    "a second talker is the same epoch": (gga() + gga(talker="GP", quality=1), [{"fix": "fixed"}]),
    "without times, GNS joins its GGA": (gga("") + gns(time="") + gga(""), [{"utc": ""}] * 2),
    "RMC's status D gives the date": (
        rmc(valid="D") + gga(),
        [{"utc": "2026-05-14T12:00:00.000Z"}],
    ),
    "impossible dates": (
        rmc(date="001226")
        + rmc(date="321226")
        + rmc(date="011326")
        + rmc(date="010026")
        + rmc(date="")
        + sentence("GPZDA,120000,01,01,1979")
        + sentence("GPZDA,,01,01,2026")
        + gga(),
        [{"utc": "12:00:00.000Z"}],
    ),
    "the century of a date": (
        rmc(date="010180") + gga() + rmc("120001", "311279") + gga("120001"),
        [{"utc": "1980-01-01T12:00:00.000Z"}, {"utc": "2079-12-31T12:00:01.000Z"}],
    ),
    **{
        f"the day after {date}": (
            rmc("235959", date) + gga("235959") + gga("000000"),
            [{}, {"utc": f"{following}T00:00:00.000Z"}],
        )
        for date, following in (
            ("280226", "2026-03-01"),
            ("280200", "2000-02-29"),
            ("300426", "2026-05-01"),
            ("300526", "2026-05-31"),
            ("300626", "2026-07-01"),
            ("300926", "2026-10-01"),
            ("301126", "2026-12-01"),
        )
    },
    "2100 is no leap year": (
        sentence("GPZDA,235959,28,02,2100") + gga("000000"),
        [{"utc": "2100-03-01T00:00:00.000Z"}],
    ),
    "the second of a month before midnight": (
        sentence("GPZDA,000000,02,03,2026") + gga("235959"),
        [{"utc": "2026-03-01T23:59:59.000Z"}],
    ),
    "an epoch without a time leaves the date alone": (
        rmc() + gga("") + gga(),
        [{"utc": ""}, {"utc": "2026-05-14T12:00:00.000Z"}],
    ),
    "nor does it hide midnight": (
        rmc("235959") + gga("235959") + gga("") + gga("000001"),
        [{}, {"utc": ""}, {"utc": "2026-05-15T00:00:01.000Z"}],
    ),
    "an RMC takes back a midnight that was none": (
        rmc("235959") + gga("235959") + gga("000000") + rmc("000001") + gga("000001"),
        [{}, {}, {"utc": "2026-05-14T00:00:01.000Z"}],
    ),
    "the limits of a date": (
        sentence("GPZDA,120000,31,12,2199") + sentence("GPZDA,120000,01,01,2200") + gga(),
        [{"utc": "2199-12-31T12:00:00.000Z"}],
    ),
    "dead reckoning has no satellites to count": (
        gga(quality=6, satellites=2) + gsa(2),
        [withheld("dead_reckoning", ellipsoidal_height="447.5000")],
    ),
    "errors that came first last ten seconds": (
        sentence("PQTMEPE,2,0.1,0.1,0.31") + gga() + gga("120010") + gga("120011"),
        [{"receiver_sigma_tmm": value} for value in (3100, 3100, 300)],
    ),
    "an RMC of the same date corrects a wrong one": (
        rmc() + sentence("GPZDA,120000,01,01,2020") + gga() + rmc("120001") + gga("120001"),
        [{"utc": "2020-01-01T12:00:00.000Z"}, {"utc": "2026-05-14T12:00:01.000Z"}],
    ),
    "twelve hours apart is the nearer day's end": (
        rmc("120000") + gga("120000") + gga("000000") + gga("120000") + gga("000001"),
        [
            {"utc": f"2026-05-{time}.000Z"}
            for time in ("14T12:00:00", "15T00:00:00", "14T12:00:00", "14T00:00:01")
        ],
    ),
    "a sentence up to ten seconds late leaves its epoch open": (
        gga("120010")
        + gst("120000")
        + gsa(2)
        + gga("120021")
        + gst("120010.9")
        + gsa(3)
        + gga("120022", satellites=3),
        [withheld("no_altitude"), OK, OK],
    ),
    "an RMC without a date does not move it": (
        sentence("GPZDA,235959,14,05,2026") + rmc("000001", "") + gga("000001"),
        [{"utc": "2026-05-15T00:00:01.000Z"}],
    ),
    "GSA says 2-D": (gga() + gst() + gsa(2), [withheld("no_altitude", lat="48.500000000")]),
    "GSA without a selection mode": (gga() + sentence("GPGSA,,2,05"), [withheld("no_altitude")]),
    "GSA with nonsense": (gga() + gsa(2) + gsa(4) + gsa(""), [withheld("no_altitude")]),
    "GNS and GGK in 2-D": (gns() + gsa(2) + ggk(time="120001"), [withheld("no_altitude")] * 2),
    "one constellation in 3-D is enough": (gga() + gsa(2, "GL") + gsa(3) + gsa(1, "GA"), [OK]),
    "an unused constellation says nothing": (gga() + gsa(1), [OK]),
    "2-D comes and goes, GSA last": (
        b"".join(gga(f"12000{at}") + gsa(mode) for at, mode in enumerate((3, 2, 3))),
        [OK, withheld("no_altitude"), OK],
    ),
    "2-D comes and goes, GSA between RMC and GGA": (
        b"".join(
            rmc(f"12000{at}") + gsa(mode) + gga(f"12000{at}") for at, mode in enumerate("323")
        ),
        [OK, withheld("no_altitude"), OK],
    ),
    "a slow GSA lasts ten seconds": (
        gga() + gsa(2) + gga("120010") + gga("120010.1"),
        [withheld("no_altitude")] * 2 + [OK],
    ),
    "three satellites are 2-D, and none is a receiver that does not count": (
        b"".join(gga(f"12000{count}", satellites=count) for count in (0, 1, 3, 4)),
        [OK, withheld("no_altitude"), withheld("no_altitude"), OK],
    ),
    "GGA may count GPS alone": (
        gga(satellites=3) + gsa(3) + gga("120001", satellites=3) + gns(time="120001"),
        [OK, OK],
    ),
    "a DTM lasts until the next": (
        gga()
        + gst()
        + sentence("GPDTM,W72,,0.0,N,0.0,E,0.0,W84")
        + gga("120001")
        + rmc("120002")
        + sentence("GPDTM,W84,,0.0,N,0.0,E,0.0,W84")
        + gga("120002"),
        [withheld("local_datum", lat="", ellipsoidal_height="", failing="no fix")] * 2 + [OK],
    ),
    **{
        f"harmless DTM {datum}": (sentence(f"GNDTM,{datum}") + gga(), [OK])
        for datum in (
            "W84,C",
            "WGS84,,,,,,,",
            "C00,,0.0,N,0.0,E,0.0,W84",
            "CGC,,0.0,N,0.0,E,0.0,W84",
            ",,,,,,,",
            "P90,,0000.000023,S,00000.000001,W,0.989,W84",
            "P90,,,N,,W,,W84",
            "999,,0.000005,N,0.0,E,-0.005,W84",
        )
    },
    **{
        f"DTM {datum}": (sentence(f"GNDTM,{datum}") + gga(), [withheld("local_datum")])
        for datum in (
            "999,,0.0780,N,0.0550,E,-49.6,W84",
            "999,,0.0,N,0.0,E,-0.01,W84",
            "999,,0.00001,N,0.0,E,0.0,W84",
            "999,,0.0,N,0.00001,W,0.0,W84",
            "999,,,,,,,W84",
            "TOY,A,,,,,,W84",
            "P90,,0.0,N,0.0,E,3.1,W84",
            "P90,,0.0011,N,0.0,E,1.0,W84",
            "W84,,0.0,N,0.0,E,12.0,W84",
            "W84,,0.0,N,0.0,E,1x,W84",
        )
    },
    **{
        f"errors from {body}": (
            gga() + sentence(body),
            [{"receiver_sigma_tmm": 3100, "horizontal_sigma_tmm": 500, "sigma_assumed": "no"}],
        )
        for body in (
            "PQTMEPE,2,0.030,0.040,0.310,0.050,0.350",
            f"PUBX,00,120000.00,{PLACE},447.5,D3,0.05,0.31,0.0,0.0,0.0,,0.5,0.7,0.6,12,0,0",
            "PGRME,0.05,M,0.31,M,0.35,M",
            "GNGBS,120000.00,0.03,0.04,0.31,,,,",
        )
    },
    "GST outranks the makers' sentences, unless it is blank": (
        gga()
        + gst()
        + sentence("PQTMEPE,2,0.1,0.1,0.31")
        + gga("120001")
        + sentence("PQTMEPE,2,0.1,0.1,0.31")
        + gst("120001")
        + gga("120002")
        + sentence("PQTMEPE,2,0.1,0.1,0.31")
        + gst("120002", "")
        + gga("120003")
        + gst("120003", "")
        + sentence("GNGBS,120003,0.1,0.1,0.2")
        + gga("120004")
        + gst("120004", "0.01")
        + gst("120004", "0.02"),
        [{"receiver_sigma_tmm": value} for value in (300, 300, 3100, 2000, 200)],
    ),
    "errors without a time, before their GGA": (
        sentence("PQTMEPE,2,0.1,0.1,0.31")
        + gga()
        + rmc("120001")
        + sentence("PQTMEPE,2,0.1,0.1,0.42")
        + gga("120001", quality=5),
        [{"receiver_sigma_tmm": 3100}, {"receiver_sigma_tmm": 4200}],
    ),
    "errors do not outlast epochs without times": (
        sentence("PQTMEPE,2,0.1,0.1,0.01") + gga("", quality=1) + gga(quality=1),
        [{"receiver_sigma_tmm": 50000}] * 2,
    ),
    "a late GST serves the next epoch": (
        gga() + gga("120001") + gst("120000", "0.01"),
        [{"sigma_assumed": "yes"}, {"receiver_sigma_tmm": 100}],
    ),
    "a malformed or huge GST": (
        gga() + gst(sigma="0.01,") + gst(sigma="x") + gga("120001") + gst("120001", "123456"),
        [{"receiver_sigma_tmm": 100}, {"receiver_sigma_tmm": 99_990_000}],
    ),
    "a GST without horizontal errors": (
        gga()
        + sentence("GNGST,120000,,,,,0,0,0.01")
        + gga("120001")
        + sentence("GNGST,120001,,,,,0.1,,0.01"),
        [{"receiver_sigma_tmm": 100, "horizontal_sigma_tmm": 200}] * 2,
    ),
    "the longest line": (
        b"".join(
            sentence(f"GNGGA,12000{at},{PLACE},4,12,0.6,400.000,M,47.50,M,,,".ljust(length, filler))
            for at, (length, filler) in enumerate(((512, "0"), (513, "0"), (512, " "), (513, " ")))
        ),
        [{**OK, "utc": "12:00:00.000Z"}, {**OK, "utc": "12:00:02.000Z"}],
    ),
    "names that only look alike": (
        gga()
        + sentence("GNGGAX,120001")
        + sentence("GNGGA")
        + sentence("XTNL,GGK,120002")
        + sentence("PTNL,GGKx,120003")
        + sentence("PUBX,04,120004")
        + sentence("GPTXT,GGA,1"),
        [OK],
    ),
}


def test_each_case_on_the_device(micropython, flat_model):
    check_cases(micropython, CASES, flat_model())


@pytest.mark.parametrize("chunk", [1, 1024])
def test_it_does_not_matter_how_the_bytes_arrive(micropython_on, flat_model, chunk):
    check_cases(micropython_on("float32"), CASES, flat_model(), chunk)


def test_the_office_gives_the_same_rows(micropython_on, flat_model, tmp_path, monkeypatch):
    log = b"".join(log + sentence("GPDTM,W84") + gsa(3) for log, _ in CASES.values())
    [(rows, _, _)] = replay(micropython_on("float32"), [log], model=flat_model())
    (tmp_path / "log").write_bytes(log.decode("latin-1").encode("utf-16"))
    assert_same_rows(office(tmp_path / "log", flat_model())[0], rows)
    monkeypatch.setattr(lockstep, "_FEWEST", 1)  # whole columns, however few the rows
    (tmp_path / "log").write_bytes(log)
    assert_same_rows(office(tmp_path / "log", flat_model())[0], rows)


def test_without_a_model_position_and_h_are_still_given(micropython):
    expected = withheld("no_model", lon="8.500000000", ellipsoidal_height="447.5000", question=None)
    check_cases(micropython, {"no model": (gga(heights="400.000,M,47.5,M"), [expected])}, None)


def test_no_changed_byte_gives_a_height(micropython, tmp_path):
    whole = gga().rstrip()
    changed = [
        whole[:at] + bytes([whole[at] ^ 1 << bit]) + whole[at + 1 :] + b"\r\n"
        for at in range(len(whole))
        for bit in range(8)
    ]
    changed = [
        line for line in changed if line.rstrip().upper() != whole or line[-4:] == gga()[-4:]
    ]
    log = b"".join(changed) + gga("130000")
    [(rows, good, bad)] = replay(micropython, [log])
    assert ([row["utc"] for row in rows], good) == (["13:00:00.000Z"], 1)
    assert bad > 0.9 * len(changed)
    (tmp_path / "log").write_bytes(log)
    assert_same_rows(office(tmp_path / "log", None)[0], rows)


def test_impossible_numbers_and_missing_checksums_are_counted(micropython):
    script = """
        from undula_core import epochs, nmea
        reader = epochs.EpochReader(lambda: None)
        reader.feed(log, len(log))
        print((reader.malformed, reader.state[nmea.BAD], reader.state[nmea.UNSEALED]))
    """
    log = gga(place=",,,") + gga("120001", ",,,", quality=0)
    log += b"$GPGGA,1\r$GPGGA,1*\r$GPGGA,1\x01$GPGGA\r$GPG`A,1\r$@@@`A,1\r"
    assert micropython.evaluate(script, log=log) == (1, 3, 1)


def test_what_counts_as_a_good_or_a_bad_sentence(micropython):
    logs = [
        sentence("GPGSV,1,1,00") + sentence("PDTIN") + sentence("GPTXT," + "x" * 600),
        sentence("GPGS") + b"$GP*\r\n$gpgga,1,2*00$\x01\x02GGA,1,2*00",
        b"$GPGSV,1,1,00*00$GPGSV,1,1,00\r\n$GPGSV,1,$GPGSV,1,1*7\r\n",
    ]
    assert [counts for _, *counts in replay(micropython, logs)] == [[3, 0], [0, 0], [0, 4]]


def test_mutated_sentences_give_the_same_answers_everywhere(micropython, flat_model, tmp_path):
    """Viper's machine words, CPython's unbounded integers and numpy must not part on odd input."""
    generator = random.Random(7)
    lines = (
        gga(),
        ggk(),
        gns(),
        gst(),
        rmc(),
        gsa(3),
        gsa(2),
        sentence("GPDTM,P90,,0.0,N,0.0,E,1"),
    )
    bodies = [line[1:-5].decode() for line in lines]
    bodies += ["GPZDA,120000.00,01,03,2024,,", "PQTMEPE,2,0.1,0.1,0.3", "GPDTM,W84"]
    log = b""
    for _ in range(2500):
        body = list(generator.choice(bodies))
        for _ in range(generator.randint(0, 3)):
            at = generator.randrange(len(body) + 1)
            junk = generator.choices("0123456789999,,.-+NSEWM ", k=generator.choice((0, 1, 1, 12)))
            body[at : at + generator.randint(0, 3)] = junk
        log += sentence("".join(body) or "x") + generator.randbytes(generator.choice((0, 0, 20)))
    [(rows, _, _)] = replay(micropython, [log], model=flat_model())
    (tmp_path / "log").write_bytes(log)
    assert len(rows) > 200
    assert_same_rows(office(tmp_path / "log", flat_model())[0], rows)
    assert all(abs(float(row["lat"] or 0)) <= 90 for row in rows)
