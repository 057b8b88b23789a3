"""Distribution curves for the report."""

from covmap.network.layers import Layer
from covmap.outputs.distributions import Distribution
from covmap.outputs.palettes import DISTINCT
from covmap.outputs.plots.figures import INK, encoded, literal, new_figure


def plot_distributions(curves: dict[Layer, dict[str, Distribution]]) -> bytes:
    """A panel for each layer, and a curve for each band. Those of people are dashed."""
    figure = new_figure(8.4, 2.9)
    figure.set_dpi(170)
    names = list(dict.fromkeys(name for by_band in curves.values() for name in by_band))
    colours = {name: DISTINCT[n % len(DISTINCT)] if n else INK for n, name in enumerate(names)}
    lines = {}
    panels = figure.subplots(1, len(curves), sharey=True, squeeze=False)[0]
    for axes, (layer, by_band) in zip(panels, curves.items(), strict=True):
        for name, curve in by_band.items():
            for shares, style in zip(curve.share_above, ("-", "--"), strict=False):
                shown = (shares > 0.001) & (shares < 0.999)
                percent = 100 * shares[shown]
                (line,) = axes.plot(
                    curve.values[shown], percent, style, color=colours[name], lw=1.2
                )
                if style == "-":
                    lines[name] = line
        axes.set(xlabel=f"{layer.title}, {layer.unit}", ylim=(0, 100))
        axes.grid(color="#e1e5ea")
    panels[0].set_ylabel("Share with at least that, %")
    if len(names) > 1:
        labels = [f" {literal(name, 20)}" for name in lines]
        figure.legend([*lines.values()], labels, loc="outside upper center", ncols=6, frameon=False)
    return encoded(figure)
