"""Okumura's median with Lee's point-to-point split: the default model.

A blocked path gets the diffraction loss and a clear one Okumura's slope correction. Kh and Khf are
carried at weight 0: diffraction already counts the hills, and counting them twice measures far
worse than ignoring terrain.
"""

from dataclasses import replace

from covmap.core.numbers import ramp
from covmap.models.base import Case, Terms
from covmap.models.diffraction import CLEAR_NU
from covmap.models.empirical import okumura
from covmap.models.empirical.lee import foliage_term
from covmap.terrain.geometry import Need


def terms(case: Case) -> Terms:
    """Okumura's median terms, his slope correction where the path is clear, and Lee's foliage.

    The slope fades out as the worst obstacle enters the Fresnel zone, where the diffraction loss
    that Propagation adds takes over. Valid as Okumura's curves are: 100–3000 MHz and 1–100 km.
    """
    clear = ramp(case.nu(case.path.bullington_edge), 0, CLEAR_NU)
    return okumura.median_terms(case) | {
        "slope": okumura.slope_loss_db(case) * clear,
        "foliage": foliage_term(case),
    }


MODEL = replace(
    okumura.MODEL,
    name="okumura_lee",
    terms=terms,
    diffraction="bullington",
    needs=Need.NOTHING,
    optional_terms=okumura.hill_terms,
    uses_buildings=True,
    has_building_terms=True,
)
