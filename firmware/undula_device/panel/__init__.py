"""The 128 x 64 screen and the four buttons."""

from undula_device.panel.views import Panel

__all__ = ("Panel",)
