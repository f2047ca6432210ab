"""Global geoid models: EGM96, EGM2008 and any spherical harmonic model in an ICGEM file."""

from undula.globalgeoid.earth96 import Egm96, egm96
from undula.globalgeoid.earth2008 import Egm2008
from undula.globalgeoid.gfc import read_gfc
from undula.globalgeoid.harmonic import HarmonicModel, egm96_harmonics

__all__ = ["Egm96", "Egm2008", "HarmonicModel", "egm96", "egm96_harmonics", "read_gfc"]
