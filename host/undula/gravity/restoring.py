"""The restore step: from the integral of the residuals to the quasigeoid and the geoid."""

from collections.abc import Callable

from undula.arrays import Floats
from undula.geodesy.lattice import Lattice
from undula.gravity.reductions import bouguer_anomaly, geoid_minus_quasigeoid
from undula.gravity.residuals import Residuals
from undula.terrain.effects import indirect_effect, plate_potential
from undula.terrain.spectra import downward_gradient


def surfaces(
    on_ellipsoid: Floats,
    output: Lattice,
    residuals: Residuals,
    density: float,
    integral: Callable[[Floats], Floats],
) -> dict[str, Floats]:
    """The quasigeoid and, where heights are known, the geoid.

    `on_ellipsoid` is the height anomaly of the field continued down to sea level. Without heights
    nothing was continued, and it is the quasigeoid as it stands. `integral` is Stokes's, or the
    rings', from the lattice to `output`.
    """
    if residuals.height is None or residuals.correction is None:
        return {"quasigeoid": on_ellipsoid}
    window = residuals.lattice.window(output)
    height = residuals.height[window]
    lat, lon = output.nodes()
    condensation = plate_potential(density) / 2 * height**2
    cogeoid = on_ellipsoid - condensation
    # The Bouguer separation counts the terrain as a plate, so it starts from a plate's geoid.
    free_air = residuals.reference.gravity_anomaly(lat, lon, height / 2)
    free_air += residuals.at_ground[window]
    separation = geoid_minus_quasigeoid(bouguer_anomaly(free_air, height, density), lat, height)
    grids = {"quasigeoid": cogeoid - condensation - separation}
    if residuals.heights != "implied":  # the geoid depends on the heights too much for a guess
        indirect = indirect_effect(residuals.lattice, residuals.height, density)
        # The indirect effect has a term in H^3. Its partner is the continuation of the complete
        # Bouguer anomaly in place of the simple one; the quasigeoid has neither.
        continued = residuals.height * downward_gradient(residuals.lattice, residuals.correction)
        grids["geoid"] = cogeoid + integral(continued) + indirect[window]
    return grids
