"""Follow the pole at each epoch: the way to the target, the cut, and the signal on arriving."""

from undula_core.native import const, micropython
from undula_device.stakeout.target import Guidance, Target
from undula_device.stakeout.tolerance import AWAY, NEAR, WITHIN, nearness, too_coarse
from undula_device.stakeout.walking import Walk

TYPE_CHECKING = False
if TYPE_CHECKING:
    from undula_core.position import Position
    from undula_core.readout import Readout
    from undula_device.notices import Notices
    from undula_device.settings import Settings

_BEEP_MS = const(150)
_CIRCLE_CDEG = const(36000)


class Following(Guidance):
    """Values are None when unknown; lengths lie on the ellipsoid.

    distance_mm, bearing_cdeg, north_mm, east_mm   the way to go to a point, a peg or the nearest
                  point of a line, from true north
    arrow_cdeg    that bearing, clockwise from the direction of walking
    chainage_mm, offset_mm   the pole's, by a line; right of it is positive
    design_tmm, cut_tmm      the design height, and H less that: positive is cut
    height_offset_tmm        added to the design
    failing       the readout's failing quality limit, or "coarse position"
    within        the pole is within the tolerances, and nothing is failing
    resumed       the target is the one last saved, and the user has not yet confirmed it
    reason        why there is no cut: the readout's status, "no_pole", "no_design_height",
                  "off_surface", "before_start", "past_end", "too_far" or "searching"
    """

    def __init__(self, settings: "Settings", notices: "Notices") -> None:
        self._settings = settings
        self._notices = notices
        self._walk = Walk()
        self._follow(None)

    def _follow(self, target: "Target | None") -> None:
        if target is None:
            self._walk.frame = None
        self._target = target
        self.height_offset_tmm = 0
        self.resumed = False
        self._withhold(target and "no_data")

    def _withhold(self, reason: "str | None") -> None:
        self.clear()
        self.arrow_cdeg = self.cut_tmm = None
        self.failing: str | None = None
        self.within = self._signalled = False
        self.reason = reason

    # What runs in each epoch has few locals, since a larger call frame is taken from the heap.

    @micropython.native
    def update(self, readout: "Readout") -> None:
        """Follow an epoch, or the loss of one."""
        target = self._target
        if target is None:
            return
        if readout.position is None:
            self._walk.frame = None
            self._withhold(readout.status)
            return
        reason = self._locate(target, readout.position, self)
        heading = self._walk.follow(readout, readout.position, target)
        if heading is None or self.bearing_cdeg is None:
            self.arrow_cdeg = None
        else:
            self.arrow_cdeg = (self.bearing_cdeg - heading) % _CIRCLE_CDEG
        self.cut_tmm = None
        if self.design_tmm is None:
            self.reason = reason or "no_design_height"
        elif readout.orthometric_tmm is None:
            self.reason = reason = readout.status
        elif not readout.pole_set:
            self.reason = reason = "no_pole"
        else:
            self.reason = None
            self.cut_tmm = readout.orthometric_tmm - self.design_tmm
        self._signal(readout, reason)

    @micropython.native
    def _locate(self, target: Target, position: "Position", result: Guidance) -> "str | None":
        reason = target.locate(position, result)
        if result.design_tmm is not None:
            result.design_tmm += self.height_offset_tmm
        return reason

    @micropython.native
    def _signal(self, readout: "Readout", obstacle: "str | None") -> None:
        self.failing = readout.failing
        if (
            not self.failing
            and self.distance_mm is not None
            and too_coarse(readout, self._settings)
        ):
            self.failing = "coarse position"
        if obstacle == "searching":
            state = NEAR
        elif obstacle or self.failing or (self.cut_tmm is not None and readout.status != "ok"):
            state = AWAY
        else:
            state = nearness(self.distance_mm, self.cut_tmm, self._settings)
        self.within = state == WITHIN
        # One signal on arriving: noise at the edge of a tolerance must not repeat it.
        if state == AWAY:
            self._signalled = False
        elif self.within and not (self._signalled or self.resumed):
            self._signalled = True
            self._notices.beep(_BEEP_MS)
