"""The link budget of one station and one kind of mobile, in both directions."""

from dataclasses import dataclass, replace

import numpy as np

from covmap.core.numbers import Values

PENETRATION_LOSS_DB = {"outdoor": 0.0, "vehicle": 8.0, "indoor": 15.0}

Items = list[tuple[str, float]]


def with_walls_db(
    outdoor_db: Values, penetration_db: Values, entry_db: Values, indoor: np.ndarray | None
) -> Values:
    """Combines deviations: that of the entry loss where `indoor`, else that of the penetration."""
    if indoor is not None:
        penetration_db = np.where(indoor, np.float32(entry_db), np.float32(penetration_db))
    return np.sqrt(outdoor_db**2 + penetration_db**2) if np.any(penetration_db) else outdoor_db


@dataclass(frozen=True)
class Mobile:
    height_m: float = 1.5
    gain_dbi: float = 0.0
    sensitivity_dbm: float = -102.0
    noise_figure_db: float = 7.0
    body_loss_db: float = 0.0
    penetration_loss_db: float = 0.0
    penetration_spread_db: float = 0.0
    entry_loss_db: float = 0.0  # these two take the place of the penetration within a footprint
    entry_spread_db: float = 0.0
    power_dbm: float | None = None
    beamwidth_deg: float | None = None  # of an antenna that is aimed at its server
    front_to_back_db: float = 20.0

    @property
    def indoor_loss_db(self) -> float:
        """How much weaker the signal is within a building's footprint than outside it."""
        return self.entry_loss_db - self.penetration_loss_db

    @property
    def indoors(self) -> "Mobile":
        return replace(
            self, penetration_loss_db=self.entry_loss_db, penetration_spread_db=self.entry_spread_db
        )

    def spread_db(self, outdoor_db: Values, indoor: np.ndarray | None = None) -> Values:
        """Deviation of the level over locations, that of getting inside included."""
        return with_walls_db(outdoor_db, self.penetration_spread_db, self.entry_spread_db, indoor)

    @property
    def net_gain_db(self) -> float:
        return self.gain_dbi - self.body_loss_db - self.penetration_loss_db


@dataclass(frozen=True)
class Budget:
    eirp_dbm: float  # at the peak of the pattern
    mobile: Mobile = Mobile()
    gain_dbi: float = 0.0
    feeder_loss_db: float = 0.0
    duplexer_loss_db: float = 0.0
    combiner_loss_db: float = 0.0  # transmit only
    loss_db: float = 0.0  # any other loss between radio and antenna
    lna_gain_db: float = 0.0
    base_sensitivity_dbm: float | None = None
    broadcast_loss_db: float = 0.0  # how far the signal that a mobile camps on lies under the peak
    noise_rise_db: float | None = None  # at the base; None until it is given or computed

    @property
    def two_way_loss_db(self) -> float:
        return self.feeder_loss_db + self.duplexer_loss_db + self.loss_db

    @property
    def power_dbm(self) -> float:
        return self.eirp_dbm - self.gain_dbi + self.two_way_loss_db + self.combiner_loss_db

    @property
    def lossless_signal_dbm(self) -> float:
        """Level at the mobile's receiver before path loss and antenna pattern."""
        return self.eirp_dbm + self.mobile.net_gain_db

    @property
    def least_signal_dbm(self) -> float:
        """At which the broadcast signal just reaches the mobile's sensitivity."""
        return self.mobile.sensitivity_dbm + self.broadcast_loss_db

    @property
    def downlink_max_loss_db(self) -> float:
        """Largest loss that the downlink survives, before any fade margin."""
        return self.lossless_signal_dbm - self.least_signal_dbm

    @property
    def uplink_max_loss_db(self) -> float | None:
        if self.mobile.power_dbm is None or self.base_sensitivity_dbm is None:
            return None
        return sum(value for _, value in self.uplink_items()) - self.base_sensitivity_dbm

    @property
    def uplink_lead_db(self) -> float | None:
        """How much more loss the uplink survives than the downlink."""
        uplink_db = self.uplink_max_loss_db
        return None if uplink_db is None else uplink_db - self.downlink_max_loss_db

    @property
    def receive_gain_db(self) -> float:
        """From the air, in the main beam, to the base's amplifier."""
        return self.gain_dbi - self.two_way_loss_db

    def coupling_loss_db(self, signal_dbm: Values) -> Values:
        """From the mobile's transmitter to the base's receiver, where the downlink has this level."""
        return self.eirp_dbm - self.receive_gain_db - self.lna_gain_db - signal_dbm

    @property
    def receive_sensitivity_dbm(self) -> float:
        """The base's own, or else the mobile's in its place."""
        own_dbm = self.base_sensitivity_dbm
        return self.mobile.sensitivity_dbm if own_dbm is None else own_dbm

    def transmit_items(self) -> Items:
        """From the transmitter to the EIRP: a level in dBm, then gains in dB."""
        return [
            ("transmitter power", self.power_dbm),
            ("combiner", -self.combiner_loss_db),
            *self._base_items(),
        ]

    def mobile_items(self) -> Items:
        return [
            ("penetration", -self.mobile.penetration_loss_db),
            ("body", -self.mobile.body_loss_db),
            ("mobile antenna", self.mobile.gain_dbi),
        ]

    def broadcast_items(self) -> Items:
        return [("broadcast beam", -self.broadcast_loss_db)] if self.broadcast_loss_db else []

    def uplink_items(self) -> Items:
        """From the mobile's transmitter to the base's receiver, without the path."""
        if self.mobile.power_dbm is None:
            return []
        return [
            ("mobile power", self.mobile.power_dbm),
            *reversed(self.mobile_items()),
            *reversed(self._base_items()),
            ("low-noise amplifier", self.lna_gain_db),
            *([("noise rise", -self.noise_rise_db)] if self.noise_rise_db else []),
        ]

    def _base_items(self) -> Items:
        return [
            ("duplexer", -self.duplexer_loss_db),
            ("feeder", -self.feeder_loss_db),
            ("other losses", -self.loss_db),
            ("base antenna", self.gain_dbi),
        ]
