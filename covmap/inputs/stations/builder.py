"""From checked station fields, defaults and presets to stations."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from covmap.core.errors import Findings, InputError
from covmap.inputs.config.schema import Coverage, Receiver
from covmap.inputs.config.station_schema import (
    ALTERNATIVES,
    DEFAULT_BANDWIDTH_MHZ,
    DEFAULT_RADIUS_KM,
    NULL_DEPTH_DB,
)
from covmap.inputs.stations import carriers
from covmap.inputs.stations.budgets import budget_of, mobile_for
from covmap.inputs.stations.lrp import read_itm_options
from covmap.inputs.stations.patterns import read_antenna
from covmap.inputs.tables.reader import Record
from covmap.inputs.tables.rows import BadRows
from covmap.models.propagation import Propagation
from covmap.models.registry import FREQUENCY_TOLERANCE, models_for
from covmap.network.station import Station
from covmap.radio import antenna as antennas
from covmap.radio.antenna import Antenna
from covmap.radio.budget import Budget, Mobile
from covmap.radio.ofdm import Ofdm
from covmap.radio.standards import cure_for_unknown, standard_key

Values = dict[str, Any]
ChooseModel = Callable[..., Propagation]
TALLEST_MAST_M = 650
_TALL_M = 80
_ANTENNA_FIELDS = {"azimuth_deg", "vertical_beamwidth_deg", "downtilt_deg", "electrical_tilt_deg"}


def layered(*layers: Values) -> Values:
    """Later layers win. One way of saying a thing sets aside the other ways below it."""
    merged: Values = {}
    for layer in layers:
        for group in ALTERNATIVES:
            if not layer.keys().isdisjoint(group):
                for name in group:
                    merged.pop(name, None)
        merged |= layer
    return merged


class StationBuilder:
    def __init__(
        self,
        defaults: Values,
        override: Values,
        receiver: Receiver,
        choose_model: ChooseModel,
        findings: Findings,
        coverage: Coverage | None = None,
    ) -> None:
        self.coverage = coverage or Coverage()
        self.defaults, self.override = defaults, override
        self.choose_model, self.findings = choose_model, findings
        self.mobile_for = cache(partial(mobile_for, receiver))
        self._read_antenna = cache(lambda file, *choice: read_antenna(Path(file), *choice))
        self.models_for = cache(models_for)

    def reporting_to(self, findings: Findings) -> "StationBuilder":
        builder = copy.copy(self)
        builder.findings = findings
        return builder

    def _antenna_in(self, file: str, values: Values) -> Antenna:
        choice = (
            values.get(name) for name in ("pattern_name", "frequency_mhz", "electrical_tilt_deg")
        )
        return self._read_antenna(file, *choice)

    def _with_frequency(
        self, layers: list[Values], standard: str | None
    ) -> tuple[Values, carriers.Tuned]:
        """A channel number that says nothing leaves the frequency to the layers under it."""
        values = layered(*layers)
        tuned = carriers.tuned(values, standard)
        if tuned.frequency_mhz is not None:
            return {"frequency_mhz": tuned.frequency_mhz} | values, tuned
        stated = [layer["frequency_mhz"] for layer in layers if "frequency_mhz" in layer]
        if tuned.warning and not stated:
            raise InputError(f"{tuned.warning}; correct it, or give frequency_mhz")
        return values | ({"frequency_mhz": stated[-1]} if stated else {}), tuned

    def values_of(self, record: Record) -> Values:
        """Preset, defaults, the station's own fields and the override, in rising priority.

        A pattern file's gain stands just under the layer that names the file.
        """
        layers = [self.defaults, record.values, self.override]
        written = self.defaults | record.values | self.override
        standard = written.get("standard")
        if standard is None and "frequency_mhz" not in written:
            standard = next((s for n, s in carriers.CHANNEL_FIELDS.items() if n in written), None)
        key = standard_key(standard) if standard else None
        if standard and key is None:
            raise InputError(f"standard: {standard!r} is not known; {cure_for_unknown(standard)}")
        values, tuned = self._with_frequency(layers, key)
        located = carriers.operating_band(key, values) if key and not tuned.band else tuned
        for warning in dict.fromkeys((tuned.warning, located.warning)):
            if warning:
                self.findings.warn_about(record.values["id"], warning)
        usual = carriers.preset(key, values, located.band) if key else {}
        last = {name: values[name] for name in ["frequency_mhz"] if name in values}
        for index, layer in enumerate(layers):
            if layer.get("pattern") == values.get("pattern", ""):
                gain_dbi = self._antenna_in(layer["pattern"], usual | values).pattern.gain_dbi
                if gain_dbi is not None:
                    layers[index] = layered({"gain_dbi": gain_dbi}, layer)
        if any(not layer.keys().isdisjoint(ALTERNATIVES[2]) for layer in layers):
            usual.pop("beam_columns", None)  # the preset's array comes with the preset's gain
        return layered(usual, *layers) | last | ({"standard": key} if key else {})

    def _mobile(self, values: Values, ofdm: Ofdm | None) -> Mobile:
        standard = values.get("standard")
        change_db = carriers.sensitivity_change_db(standard, values) if standard else 0.0
        mobile = self.mobile_for(standard, values["frequency_mhz"], change_db)
        if ofdm and self.coverage.min_rsrp_dbm is not None:
            return replace(
                mobile, sensitivity_dbm=self.coverage.min_rsrp_dbm - ofdm.per_subcarrier_db
            )
        return mobile

    def roofs_of(self, record: Record) -> tuple[float, ...]:
        """The roof levels of a record's model, on which the height of its ground depends."""
        values = self.defaults | record.values | self.override
        try:
            return self.choose_model(values.get("model"), values.get("environment")).roofs_m
        except InputError:  # reported when the station is built
            return ()

    def _antenna(self, name: str, values: Values, own: Values) -> Antenna | None:
        azimuth_deg, tilt_deg = values.get("azimuth_deg"), values.get("downtilt_deg")
        if "pattern" in values:
            antenna = self._antenna_in(values["pattern"], values)
            if "electrical_tilt_deg" in values:
                pattern = antennas.with_electrical_tilt(
                    antenna.pattern, values["electrical_tilt_deg"]
                )
                antenna = replace(antenna, pattern=pattern)
            if azimuth_deg is not None:
                antenna = replace(antenna, azimuth_deg=azimuth_deg % 360, tilt_azimuth_deg=None)
            elif not antenna.pattern.is_omnidirectional and values["pattern"][-3:] not in (
                ".az",
                ".el",
            ):
                self.findings.warn_about(
                    name, "a directional pattern but no azimuth_deg; it points north"
                )
            if tilt_deg is not None:
                antenna = replace(antenna, downtilt_deg=tilt_deg, tilt_azimuth_deg=None)
            return antenna
        width_deg = values.get("beamwidth_deg", antennas.DEFAULT_BEAMWIDTH_DEG) or 360
        electrical_deg = values.get("electrical_tilt_deg", 0.0)
        if azimuth_deg is None:
            if 0 < own.get("beamwidth_deg", 360) < 360:
                self.findings.warn_about(
                    name, "a beamwidth but no azimuth_deg; taken as omnidirectional"
                )
            if values.keys().isdisjoint(_ANTENNA_FIELDS):
                return None
            if tilt_deg:
                self.findings.warn_about(
                    name, "downtilt_deg but no azimuth_deg; tilted down all round"
                )
            electrical_deg = electrical_deg + (tilt_deg or 0.0)
            tilt_deg = 0.0
        pattern = antennas.parabolic_pattern(
            None if azimuth_deg is None or width_deg >= 360 else width_deg,
            values.get("vertical_beamwidth_deg", antennas.DEFAULT_VERTICAL_BEAMWIDTH_DEG),
            electrical_deg,
        )
        return Antenna(pattern, (azimuth_deg or 0.0) % 360, tilt_deg or 0.0)

    def _height_m(self, name: str, values: Values, ground_m: float) -> float:
        height_m = values.get("height_m")
        if "height_asl_m" in values and not math.isnan(ground_m):
            over_ground_m = values["height_asl_m"] - ground_m
            if height_m is not None and abs(height_m - over_ground_m) > 15:
                raise InputError(
                    f"contradictory heights: height_m is {height_m:g}, but height_asl_m is "
                    f"{over_ground_m:.0f} m over the DEM's ground; keep one"
                )
            if height_m is None and over_ground_m <= 0:
                raise InputError(
                    f"height_asl_m {values['height_asl_m']:g} is not above the ground, which is at "
                    f"{ground_m:.0f} m; for a height above the ground use height_m"
                )
            height_m = height_m or over_ground_m
        elif (
            height_m
            and height_m > _TALL_M
            and ground_m > _TALL_M / 2
            and -10 < height_m - ground_m < 120
        ):
            self.findings.warn_about(
                name,
                "height_m is about the altitude of the ground there; if it is above sea level, as "
                "from a GPS, give it as height_asl_m",
            )
        height_m = height_m or 1.0  # only when the ground is unknown, which is a fault already
        if height_m > TALLEST_MAST_M:
            self.findings.warn_about(
                name,
                f"the antenna is over {TALLEST_MAST_M} m above the ground; if height_m is above "
                "sea level use height_asl_m, and if it is in feet convert it",
            )
        return height_m

    def _propagation(self, name: str, values: Values) -> Propagation:
        choice = values.get("model"), values.get("environment")
        propagation = self.choose_model(*choice)
        if "lrp_file" in values and propagation.name == "itm":
            options = read_itm_options(Path(values["lrp_file"]))
            propagation = self.choose_model(*choice, tuple(options.items()))
        frequency_mhz = values["frequency_mhz"]
        model = propagation.model
        fitting = self.models_for(frequency_mhz)
        if model.name not in fitting:
            span = "{:g}–{:g} MHz".format(*model.frequency_mhz)
            cure = f"models that fit: {', '.join(fitting)}"
            if model.name not in self.models_for(frequency_mhz, FREQUENCY_TOLERANCE):
                raise InputError(
                    f"{frequency_mhz:g} MHz is far outside {model.name}'s {span}; {cure}"
                )
            self.findings.warn_about(
                name, f"the frequency is outside {model.name}'s {span}; {cure}"
            )
        return propagation

    def _warn_of_no_gain(
        self, name: str, values: Values, budget: Budget, antenna: Antenna | None
    ) -> None:
        if antenna and values.keys().isdisjoint(("eirp_dbm", "erp_w")):
            implied_dbi = antenna.pattern.implied_gain_dbi
            if implied_dbi >= 3:
                self.findings.warn_about(
                    name,
                    f"no gain_dbi, so the antenna counts as 0 dBi, though its beamwidths imply about "
                    f"{implied_dbi:.0f} dBi; give the gain",
                )
        elif budget.uplink_max_loss_db is not None:
            self.findings.warn_about(name, "no gain_dbi, so the uplink counts a 0 dBi antenna")

    def _check_complete(self, values: Values) -> None:
        needed = [ALTERNATIVES[0], ("frequency_mhz",)]
        if not values.get("receive_only"):
            needed.append(ALTERNATIVES[1])
        missing = [group for group in needed if values.keys().isdisjoint(group)]
        if not missing:
            return
        cures = [self.findings.cures.get(name) for group in missing for name in group]
        raise InputError(
            f"needs {'; '.join(map(' or '.join, missing))}. Give that here or under `defaults:`"
            + "".join(f". Or, {cure}" for cure in cures if cure)
        )

    def build(self, record: Record, ground_m: float) -> Station:
        values = self.values_of(record)
        name = record.values["id"]
        self._check_complete(values)
        height_m = self._height_m(name, values, ground_m)
        ofdm = carriers.ofdm_of(values)
        if "spreading_factor" in record.values and "standard" not in values:
            self.findings.warn_about(name, "spreading_factor does nothing without `standard: lora`")
        least_db = self.coverage.min_sinr_db
        budget = budget_of(values, height_m, self._mobile(values, ofdm), ofdm)
        band = (
            f"{values['standard']}_{values['operating_band']}" if "operating_band" in values else ""
        )
        propagation = self._propagation(name, values)
        antenna = self._antenna(name, values, record.values)
        if antenna and ("null_depth_db" in values or not propagation.as_format_1):
            depth_db = values.get("null_depth_db", NULL_DEPTH_DB)
            antenna = replace(
                antenna, pattern=antennas.with_filled_nulls(antenna.pattern, depth_db)
            )
        if values.keys().isdisjoint(ALTERNATIVES[2]):
            self._warn_of_no_gain(name, values, budget, antenna)
        return Station(
            id=name,
            site=values.get("site"),
            lat=record.values["lat"],
            lon=record.values["lon"],
            height_m=height_m,
            frequency_mhz=values["frequency_mhz"],
            bandwidth_mhz=values.get("bandwidth_mhz", DEFAULT_BANDWIDTH_MHZ),
            channel=int(values["channel"]) if "channel" in values else None,
            radius_km=values.get("radius_km", DEFAULT_RADIUS_KM),
            budget=budget,
            antenna=antenna,
            propagation=propagation,
            standard_key=values.get("standard"),
            band=values.get("band", band),
            ofdm=ofdm,
            pci=int(values["pci"]) if "pci" in values else None,
            prach_root=int(values["prach_root"]) if "prach_root" in values else None,
            panel=values.get("panel"),
            load=values.get("load", 1.0),
            min_sinr_db=carriers.min_sinr_db(values) if least_db is None else least_db,
            duplex_mhz=values.get("duplex_mhz"),
            receive_only=values.get("receive_only", False),
            ground_m=ground_m,
            offset_db=propagation.tuning.offset_by_station.get(name, 0.0),
            locked=values.get("locked", False),
            cost=values.get("cost", 1.0),
            place=record.place,
            given=record.values,
            extra=record.extra,
        )

    def build_all(
        self, records: list[Record], grounds_m: Any, skip_bad: bool = False
    ) -> list[Station]:
        """The stations that are sound. A fault that many share is reported once."""
        stations = []
        faults: dict[str, list[Record]] = {}
        for record, ground_m in zip(records, grounds_m, strict=True):
            try:
                stations.append(self.build(record, float(ground_m)))
            except InputError as error:
                faults.setdefault(str(error), []).append(record)
        if skip_bad and stations:
            bad = {record.place: fault for fault, group in faults.items() for record in group}
            BadRows(self.findings, True, bad).conclude()
            return stations
        for fault, group in faults.items():
            shown = group if len(group) <= 10 else group[:1]
            others = f" and {len(group) - 1:,} more" if len(group) > 10 else ""
            for record in shown:
                self.findings.fault(
                    f"{record.place}: station {record.values['id']}{others}: {fault}"
                )
        return stations


def name_stations(records: list[Record], findings: Findings) -> None:
    """Give each record an id, and report repeats."""
    seen: dict[str, Record] = {}
    repeats = []
    for number, record in enumerate(records, 1):
        record.number = number
        name = record.values.setdefault("id", str(number))
        first = seen.setdefault(name, record)
        if first is not record:
            repeats.append(
                f"{record.place}: the id {name!r} repeats {first.place}; give each sector its own "
                "id, and put a name that sectors share in `site`"
            )
    if len(repeats) > 3:
        cure = "if the column is no id, list it under `ignore:`"
        repeats = [f"{repeats[0]}. {len(repeats) - 1:,} more rows repeat an id; {cure}"]
    findings.faults += repeats


def name_as_calibrated(records: list[Record], calibrated_ids: set[str], findings: Findings) -> None:
    """A guessed id gives way to the number by which a calibration knows the station."""
    if not calibrated_ids or not all(record.has_guessed_id for record in records):
        return
    ids = {record.values["id"] for record in records}
    if ids.isdisjoint(calibrated_ids) and all(name.isdigit() for name in calibrated_ids):
        findings.notes.append("the stations are named by their numbers, as in the calibration")
        for record in records:
            record.values["id"] = str(record.number)
