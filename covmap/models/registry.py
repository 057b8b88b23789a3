"""Every model by name. A new model is one file and one line here."""

from covmap.models import (
    delta_bullington,
    extended_hata,
    hata,
    lee,
    okumura,
    okumura_lee,
    p1546,
    power_laws,
    walfisch_ikegami,
    xia_bertoni,
)

MODELS = {
    model.name: model
    for model in (
        okumura_lee.MODEL,
        okumura.MODEL,
        lee.MODEL,
        hata.HATA,
        hata.COST231,
        extended_hata.MODEL,
        hata.SEGMENT,
        walfisch_ikegami.MODEL,
        xia_bertoni.MODEL,
        p1546.MODEL,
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
