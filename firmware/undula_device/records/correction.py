"""A fitted shift or plane and its sigma, evaluated in small integers."""

import math

from undula_core.native import const
from undula_core.position import difference_nmin, from_nmin, metres_per_minute, new_position
from undula_core.readout import join_sigmas
from undula_device.records.calibration import UNSTATED_TMM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from undula_core.position import Position

_REACH_M = const(30_000)


class Correction:
    """From its stored text. Floats are used only on entering a new minute of arc."""

    def __init__(self, text: str) -> None:
        cells = text.split()
        (count, lat, lon, shift, by_north, by_east, base, model, a, b, c, inner, outer) = map(
            int, cells[1:]
        )
        self.text = text
        self.method = cells[0]
        self.benchmarks = count
        self.shift_tmm = shift
        self.tilt_ppm = round(math.sqrt(by_north * by_north + by_east * by_east) / 10)
        self.value_tmm = self.sigma_tmm = 0
        self._centre = from_nmin(lat, lon)
        self._base_tmm, self._model_tmm, self._inner_m, self._outer_m = base, model, inner, outer
        # Per kilometre north and east: the tilt, the two parts of its sigma, and metres.
        self._slopes = (by_north, by_east), (a, 0), (b, c), (1000, 0), (0, 1000)
        self._forms: list[tuple[int, int, int]] = []
        self._corner = new_position()
        self._corner[0] = self._patch = self._patch_model_tmm = -1

    def apply(self, readout: "Any") -> bool:
        if not self.locate(readout.position, readout.model_sigma_tmm):
            return False
        readout.calibration_tmm = self.value_tmm
        readout.orthometric_tmm = (
            readout.ellipsoidal_tmm - readout.antenna_tmm - readout.geoid_tmm - self.value_tmm
        )
        readout.sigma_tmm = join_sigmas(readout.receiver_sigma_tmm, self.sigma_tmm)
        return True

    def locate(self, position: "Position", model_tmm: "int | None") -> bool:
        """Set `value_tmm` and `sigma_tmm`, the corrected model's; False when out of reach."""
        if position[0] != self._corner[0] or position[2] != self._corner[2]:
            self._enter(position)
        y, x = position[1] >> 17, position[3] >> 17
        patch = y >> 4 << 9 | x >> 4  # 4 m across: sigma is worked out once for each
        if model_tmm is None:
            model_tmm = UNSTATED_TMM
        if patch != self._patch or model_tmm != self._patch_model_tmm:
            self._patch, self._patch_model_tmm = patch, model_tmm
            self.sigma_tmm = self._sigma(y & -16 | 8, x & -16 | 8, model_tmm)
        self.value_tmm = self.shift_tmm + self._linear(0, y, x)
        return self.sigma_tmm >= 0

    def _enter(self, position: "Position") -> None:
        corner = self._corner
        corner[0], corner[2] = position[0], position[2]
        corner[1] = corner[3] = 1 << 16
        north, east = difference_nmin(self._centre, corner)
        north_km, east_km = (m * 1e-12 for m in metres_per_minute(self._centre))
        self._forms = [
            (
                round(by_north * north_km * north + by_east * east_km * east),
                round(by_north * north_km * (1 << 30)),
                round(by_east * east_km * (1 << 30)),
            )
            for by_north, by_east in self._slopes
        ]
        self._patch = -1

    def _linear(self, which: int, y: int, x: int) -> int:
        at_corner, by_y, by_x = self._forms[which]
        return at_corner + (by_y * y + by_x * x + 4096 >> 13)

    def _sigma(self, y: int, x: int, model_tmm: int) -> int:
        distance_m = join_sigmas(abs(self._linear(3, y, x)), abs(self._linear(4, y, x)))
        if distance_m > self._outer_m + _REACH_M:
            return -1
        # The model's error drifts away from what the benchmarks saw, fully so after 14 km.
        drift_tmm = model_tmm * (min(max(0, distance_m - self._inner_m), 14_000) // 10) // 1000
        drift_tmm += self.tilt_ppm * max(0, distance_m - self._outer_m) // 100
        local_tmm = self._base_tmm + max(0, model_tmm - self._model_tmm)
        leverage_tmm = join_sigmas(abs(self._linear(1, y, x)), abs(self._linear(2, y, x)))
        return join_sigmas(join_sigmas(local_tmm, drift_tmm), leverage_tmm)
