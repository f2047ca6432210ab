"""Guide the user to the points, lines, planes and surfaces of a job file."""

from undula_device.stakeout.staking import Stakeout

__all__ = ("Stakeout",)
