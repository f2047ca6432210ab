"""The fields that several kinds of point file share, with the headers they go by.

The single letters h, H, E, N, X and Y are not listed: `recognise` judges them in context.
"""

from undula.tables.schema import Field

LARGEST_GEOID_HEIGHT = 500.0  # the Earth's lie within 110 m; a local ellipsoid adds to that
_HEIGHTS = (-5_000.0, 50_000.0)


def _list(text: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in text.split(","))


def _heights(kinds: str) -> tuple[str, ...]:
    """Each kind alone, and before and after each word for a height."""
    words = _list("height, heights, h, ht, hgt, hght, elevation, elev, altitude, alt, z")
    forms = ("{kind}", "{kind} {word}", "{word} {kind}")
    return tuple(
        dict.fromkeys(
            form.format(kind=kind, word=word)
            for form in forms
            for kind in _list(kinds)
            for word in words
        )
    )


# Where a file has several text columns, the earliest spelling wins.
POINT = Field(
    "point",
    "text",
    _list(
        "point name, point id, point number, point no, point nr, point num, name, station, "
        "station name, station id, benchmark, bm, bm id, mark, target, pt, pt name, pt id, pt no, "
        "pt num, pnt, stn, sta, pid, id, designation, site, site id, label, p, punkt, punktnummer, "
        "punktname, pkt, punto, ponto, nom, nombre, nome, matricule, number, no, nr, num, index, "
        "code, 点名, 点号"
    ),
)
DESCRIPTION = Field(
    "description",
    "text",
    _list(
        "desc, descr, raw description, full description, point description, d, code, point code, "
        "feature code, feature, remark, remarks, note, notes, comment, comments"
    ),
)
LAT = Field(
    "lat",
    "latitude",
    _list(
        "latitude, lati, phi, latitud, latitudine, breite, breitengrad, "
        "* lat, lat *, * latitude, latitude *"
    ),
    (-90.0, 90.0),
)
LON = Field(
    "lon",
    "longitude",
    _list(
        "longitude, long, lng, longi, lambda, lam, longitud, longitudine, lange, laenge, "
        "langengrad, * lon, lon *, * long, long *, * longitude, longitude *"
    ),
    (-360.0, 360.0),
)
EASTING = Field(
    "easting",
    "map",
    _list(
        "east, eastings, x east, east x, rechtswert, ostwert, ost, este, est, leste, "
        "* easting, easting *"
    ),
    (-1e9, 1e9),
)
NORTHING = Field(
    "northing",
    "map",
    _list(
        "north, northings, y north, north y, hochwert, nordwert, nord, norte, "
        "* northing, northing *"
    ),
    (-1e9, 1e9),
)
ELLIPSOIDAL_HEIGHT = Field(
    "ellipsoidal_height",
    "length",
    _heights("ellipsoidal, ellipsoid, ellips, ellip, ell, elip, geodetic")
    + _list(
        "hae, height above ellipsoid, ellipsoidische hohe, hauteur ellipsoidale, "
        "altura elipsoidal, altura elipsoidica, altitude geometrica, 大地高, GPS高程, GNSS高程"
    ),
    _HEIGHTS,
)
ORTHOMETRIC_HEIGHT = Field(
    "orthometric_height",
    "length",
    _heights("orthometric, ortho, orth, levelled, leveled, levelling, leveling, lev")
    + _list(
        "elevation, elev, el, rl, reduced level, level, normal height, height above sea level, "
        "height above mean sea level, height above geoid, design height, design elevation, "
        "design elev, design level, design h, design z, design, orthometrische hohe, normalhohe, "
        "altura ortometrica, altitude ortometrica, cota, ele, 水准高程, 正常高, 正高"
    ),
    _HEIGHTS,
)
GEOID_HEIGHT = Field(
    "geoid_height",
    "length",
    _list(
        "geoid, geoid ht, geoid hgt, geoidal height, undulation, geoid undulation, "
        "geoidal undulation, separation, geoid separation, geoidal separation, geoid sep, "
        "geoid height n, geoid undulation n, undulation n, n geoid, geoid n, "
        "n value, n obs, n observed, n gps, n gnss, n gps lev, n gnss lev, "
        "h minus h, height anomaly, zeta, ondulation, ondulacion, geoidhohe, 高程异常"
    ),
    (-LARGEST_GEOID_HEIGHT, LARGEST_GEOID_HEIGHT),
)
DEVIATION_WORDS = _list(
    "sigma, sd, std, stdev, stddev, std dev, st dev, sdev, standard deviation, sig, uncertainty"
)
SIGMA = Field(
    "sigma",
    "length",
    tuple(
        form.format(word)
        for form in ("{}", "{} n", "n {}", "{} geoid", "{} geoid height")
        for word in DEVIATION_WORDS
    ),
    (0.0, 100.0),
)
_ERRORS = _list(
    "rms, rmse, accuracy, acc, precision, prec, error, err, " + ", ".join(DEVIATION_WORDS)
)
# Not "h": in HRMS and H_RMS it stands for horizontal. `recognise` knows sd_h.
_UPWARD = _list(
    "ellipsoidal height, ellipsoid height, vertical, vert, v, up, u, z, height, ht, altitude, alt"
)
SIGMA_ELLIPSOIDAL = Field(
    "sigma_ellipsoidal",
    "length",
    (
        "receiver sigma",
        *(f"{a} {b}" for up in _UPWARD for error in _ERRORS for a, b in ((up, error), (error, up))),
        *(f"{up} {error}" for up in ("elevation", "elev") for error in _ERRORS[:8]),
        *_list("vsdv, vsig, vert est, est vertical accuracy, estimated vertical accuracy"),
    ),
    (0.0, 10_000.0),
    incidental=True,
)
SIGMA_ORTHOMETRIC = Field("sigma_orthometric", "length", limits=SIGMA.limits)
FIX = Field(
    "fix",
    "text",
    _list(
        "solution status, solution type, solution, fix status, rtk status, fix quality, "
        "gga quality, gps quality, fix id, fix type, position type, pos type, sat quality, "
        "quality, status"
    ),
    incidental=True,
)
ANTENNA_HEIGHT = Field(
    "antenna_height",
    "length",
    tuple(
        f"{what} {word}"
        for what in _list("antenna, ant, pole, rod, instrument, inst, staff")
        for word in _list("height, ht, hgt, h, length")
    ),
    (0.0, 100.0),
    incidental=True,
)
STATION = Field("station", "length", _list("chainage, sta, stn, ch, stationing"), incidental=True)
GEOCENTRIC = tuple(
    Field(f"geocentric_{axis}", "length", (f"{axis} ecef", f"ecef {axis}", f"{axis} geocentric"))
    for axis in "xyz"
)

QUALITY = (SIGMA_ELLIPSOIDAL, FIX)
POSITION = (LAT, LON, EASTING, NORTHING)
HEIGHTS = (ELLIPSOIDAL_HEIGHT, ORTHOMETRIC_HEIGHT, GEOID_HEIGHT)
#: The names of h and H, in that order.
HEIGHT_PAIR = (ELLIPSOIDAL_HEIGHT.name, ORTHOMETRIC_HEIGHT.name)
