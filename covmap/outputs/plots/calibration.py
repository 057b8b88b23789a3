"""The pictures of the calibration report, as PNG bytes."""

import numpy as np

from covmap.outputs.plots.figures import BLUE, GREY, INK, ORANGE, encoded, literal, new_figure


def _dots(count: int) -> dict[str, float]:
    return {"s": 12 if count < 1000 else 4, "alpha": 0.7 if count < 1000 else 0.35, "linewidths": 0}


def agreement(
    measured_db: np.ndarray, before_db: np.ndarray, after_db: np.ndarray, distance_km: np.ndarray
) -> bytes:
    figure = new_figure(11, 3.8)
    before, after, by_distance = figure.subplots(1, 3)
    all_db = np.concatenate([measured_db, before_db, after_db])
    span = [all_db.min(), all_db.max()]
    dots = _dots(measured_db.size)
    for axes, predicted_db, title, colour in (
        (before, before_db, "As published", ORANGE),
        (after, after_db, "Calibrated, held out", BLUE),
    ):
        axes.plot(span, span, color=GREY, linewidth=1)
        axes.scatter(predicted_db, measured_db, color=colour, **dots)
        axes.set(title=title, xlabel="Predicted loss, dB", ylabel="Measured loss, dB")
    by_distance.scatter(distance_km, measured_db, color=INK, label="measured", **dots)
    by_distance.scatter(distance_km, after_db, color=BLUE, label="calibrated", **dots)
    by_distance.set_title("Against distance")
    by_distance.set(xscale="log", xlabel="Distance, km", ylabel="Loss, dB")
    by_distance.legend(markerscale=2)
    return encoded(figure)


def residual_map(
    points_km: np.ndarray, error_db: np.ndarray, masts_km: np.ndarray, names: list[str]
) -> bytes:
    figure = new_figure(8, 6.5)
    axes = figure.subplots()
    size = 26 if error_db.size < 1000 else 8
    x, y = points_km[:2]
    dots = axes.scatter(x, y, c=error_db, cmap="RdBu", vmin=-20, vmax=20, s=size, linewidths=0)
    axes.scatter(masts_km[0], masts_km[1], marker="^", s=90, color=INK)
    for place, name in dict(zip(map(tuple, masts_km.T), names, strict=True)).items():
        axes.annotate(literal(name), place, (7, 5), textcoords="offset points", fontsize=9)
    axes.set(aspect="equal", adjustable="datalim", facecolor="#d9dde2")
    axes.set(xlabel="East, km", ylabel="North, km")
    label = "Held-out error, dB: red where the real signal is weaker"
    figure.colorbar(dots, label=label, extend="both")
    return encoded(figure)
