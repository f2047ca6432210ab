"""The `.geoid` model file: compile any source of geoid heights into one, and evaluate it."""

from undula.model.compiled import Model, load
from undula.model.compiler import compile_model

__all__ = ["Model", "compile_model", "load"]
