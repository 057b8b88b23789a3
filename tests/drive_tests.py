"""Made-up drive tests, and running `calibrate` on them."""

import json
from pathlib import Path

import numpy as np
from ruamel.yaml import YAML
from support import (
    place,
    write_config,
)

import covmap


def drive(keys, count, seed=0):
    """The published model's prediction at random places."""
    rng = np.random.default_rng(seed)
    points = np.column_stack(place(*rng.uniform(-2800, 2800, (2, count))))
    table = covmap.predict(keys, points)
    return table[(table.term_free_space_floor_db < 0.01) & (table.distance_km > 0.8)].copy(), rng


def calibrate(cli, keys, table, *options, column="rx_dbm"):
    table[["lat", "lon", "station", column, *({"road"} & set(table))]].to_csv("m.csv", index=False)
    outcome = cli(
        "calibrate", write_config(Path("c.yaml"), keys), "m.csv", "--out", "fit", *options
    )
    return (
        YAML(typ="safe").load(Path("fit/calibration.yaml")),
        json.loads(Path("fit/report.json").read_text("utf-8")),
        outcome,
    )
