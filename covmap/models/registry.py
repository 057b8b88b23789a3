"""Every model by name. A new model is one file and one line here."""

from covmap.models.empirical import (
    extended_hata,
    hata,
    lee,
    okumura,
    okumura_lee,
    okumura_lee_fitted,
    p1546,
    power_laws,
)
from covmap.models.path_specific import delta_bullington, itm, p1812
from covmap.models.urban import tr38901, walfisch_ikegami, xia_bertoni

MODELS = {
    model.name: model
    for model in (
        okumura_lee.MODEL,
        okumura_lee_fitted.MODEL,
        okumura.MODEL,
        lee.MODEL,
        hata.HATA,
        hata.COST231,
        extended_hata.MODEL,
        hata.SEGMENT,
        walfisch_ikegami.MODEL,
        xia_bertoni.MODEL,
        p1546.MODEL,
        p1812.MODEL,
        itm.MODEL,
        tr38901.RMA,
        tr38901.UMA,
        tr38901.UMI,
        delta_bullington.MODEL,
        power_laws.LOG_DISTANCE,
        power_laws.FREE_SPACE,
    )
}

FREQUENCY_TOLERANCE = 1.75
"""A frequency outside a model's range by more than this factor is an error, not a warning."""


def models_for(frequency_mhz: float, tolerance: float = 1.0) -> list[str]:
    return [
        name
        for name, model in MODELS.items()
        if model.frequency_mhz[0] / tolerance <= frequency_mhz <= model.frequency_mhz[1] * tolerance
    ]


# Those that see the terrain and count clutter come first. The rest need values of the user's own,
# or are bounds.
_BEST_FIRST = (
    "okumura_lee_fitted",
    "okumura_lee",
    "3gpp_uma",
    "3gpp_umi",
    "3gpp_rma",
    "p1812",
    "extended_hata",
    "itm",
    "delta_bullington",
)


def models_that_fit(
    frequency_mhz: float, distance_km: float, base_m: float, mobile_m: float
) -> list[str]:
    """The models to recommend whose ranges hold such a path, best first.

    >>> models_that_fit(3500, 20, 30, 1.5)
    ['p1812', 'itm', 'delta_bullington']
    """

    def fits(name: str) -> bool:
        model = MODELS[name]
        spans = model.frequency_mhz, model.distance_km, model.base_m, model.mobile_m
        if name == "okumura_lee_fitted" and distance_km > okumura_lee_fitted.MEASURED_KM[0]:
            return False
        values = frequency_mhz, distance_km, base_m, mobile_m
        return all(low <= value <= high for (low, high), value in zip(spans, values, strict=True))

    return list(filter(fits, _BEST_FIRST))
