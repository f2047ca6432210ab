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
        "code"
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
        "altura elipsoidal, altura elipsoidica, altitude geometrica"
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
        "altura ortometrica, altitude ortometrica, cota"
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
        "h minus h, height anomaly, zeta, ondulation, ondulacion, geoidhohe"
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

POSITION = (LAT, LON, EASTING, NORTHING)
HEIGHTS = (ELLIPSOIDAL_HEIGHT, ORTHOMETRIC_HEIGHT, GEOID_HEIGHT)
