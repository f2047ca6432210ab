"""A model written out for other tools."""

from undula.exporting.dispatch import Exported, export

__all__ = ["Exported", "export"]
