"""The direction in which the user last walked, which noise at a standstill must not turn."""

from undula_core.native import const
from undula_device.stakeout.conic import CONVERGENCE, EAST, NORTH, new_frame, project
from undula_device.stakeout.fixed import resolve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

_LEAST_STRIDE_TMM = const(5000)  # more than a pole sways while it is plumbed
_SIGMAS = const(6)


class Walk:
    def __init__(self) -> None:
        self._around: array[int] | None = None
        self._east = self._north = self._stride = 0
        self.forget()

    def forget(self) -> None:
        self.heading_cdeg: int | None = None
        self._frame = self._fix = None

    def follow(self, readout: "Any", frame: "array[int] | None") -> None:
        """Take the next position, already projected in `frame` if there is one in reach."""
        if frame is None:
            frame = self._around
            if frame is None or not project(readout.position, frame):
                frame = self._around = new_frame(readout.position)
        stride = max(_LEAST_STRIDE_TMM, _SIGMAS * readout.horizontal_sigma_tmm)
        # A position jumps when its fix changes kind or sharpens, and that is no step.
        if frame is self._frame and readout.fix == self._fix and self._stride <= 2 * stride:
            east, north = frame[EAST] - self._east, frame[NORTH] - self._north
            if max(abs(east), abs(north)) < max(stride, self._stride):
                return
            self.heading_cdeg = resolve(north, east, frame[CONVERGENCE])[1] >> 13
        self._frame, self._fix, self._stride = frame, readout.fix, stride
        self._east, self._north = frame[EAST], frame[NORTH]
