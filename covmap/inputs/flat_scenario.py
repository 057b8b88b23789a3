"""Stations without terrain or positions, for calculations on flat ground."""

from dataclasses import replace

from covmap.core.errors import Findings, InputError, suggestion
from covmap.inputs.config.model_choice import ModelChooser, model_warnings
from covmap.inputs.config.schema import Config
from covmap.inputs.config.sources import Source
from covmap.inputs.files import in_memory
from covmap.inputs.scenario import shared_fields
from covmap.inputs.stations.builder import StationBuilder, name_stations
from covmap.inputs.stations.records import read_station_records
from covmap.inputs.stations.sheet_clues import Shared
from covmap.inputs.tables.reader import Record
from covmap.models.registry import models_for
from covmap.network.station import Station


def load_flat_stations(
    source: Source, station_id: str | None, models: list[str], findings: Findings
) -> tuple[Config, list[Station]]:
    """One station of the config, or its `defaults` if it has none, under each of the models."""
    document = source.document.copy()
    document.setdefault("dem", {"path": ""})
    has_stations = document.setdefault("stations", {}) != {}
    source = replace(source, document=document)
    config = source.validated(findings)
    defaults, override = (
        shared_fields(source, name, findings) for name in ("defaults", "override")
    )
    if has_stations:
        with in_memory.holding(source.frames):
            records = read_station_records(
                config.stations,
                source.place("stations"),
                source.folder,
                findings,
                Shared(defaults, override),
            )
    else:
        records = [Record(source.place(), {})]
    name_stations(records, findings)
    findings.raise_faults()
    by_id = {record.values["id"]: record for record in records}
    if station_id is not None and station_id not in by_id:
        raise InputError(f"--station: no station {station_id!r}; {suggestion(station_id, by_id)}")
    record = by_id[station_id] if station_id is not None else records[0]
    record.values |= {"lat": 0.0, "lon": 0.0}

    chooser = ModelChooser(config.model, source.folder, None, findings)
    builder = StationBuilder(
        defaults, override, config.receiver, chooser.choose, findings, config.coverage
    )
    values = builder.reporting_to(Findings()).values_of(record)
    if "height_asl_m" in values:
        raise InputError(f"{record.place}: height_asl_m needs a DEM; give --height-m")
    if models == ["all"]:
        fitting = models_for(values.get("frequency_mhz", 900))
        models = [name for name in fitting if name != "segment_hata"]
    stations = []
    for change in [{"model": model} for model in models] or [{}]:
        builder.override = override | change
        stations += builder.build_all([record], [0.0])
    findings.raise_faults()
    for station in stations:
        findings.warn_all(model_warnings(station.propagation))
    return config, stations
