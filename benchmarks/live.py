"""The cases of several bands and of the planners, for run.py."""

from harness import Bench, judge, show

import covmap


def bands(bench: Bench) -> None:
    options = "multiband", "--no-cache", "--workers", 2
    together = show("three bands together", bench.run(*options))
    alone_s = sum(
        show(f"{band} alone", bench.run(*options, "--set", f"stations.filter.Band={band}")).wall_s
        for band in together.summary["bands"]
    )
    judge("share of the time one by one", together.wall_s / alone_s, "<=", 1)
    judge("memory, MB", together.peak_mb, "<=", 1000)


def uplink(bench: Bench) -> None:
    """In turns. Without it, the rise is given as 0, and the uplink's own layers are left out."""
    options = "multiband", "--no-cache", "--workers", 2
    names = set(bench.run(*options, repeats=1).summary["layers"])
    names -= {"uplink_sinr_db", "uplink_throughput_mbps"}
    bare = "--set=defaults.noise_rise_db=0", f"--set=output.layers=[{', '.join(sorted(names))}]"
    pairs = [
        (bench.run(*options, *bare, repeats=1), bench.run(*options, repeats=1))
        for _ in range(bench.repeats)
    ]
    pairs.sort(key=lambda pair: pair[1].wall_s / pair[0].wall_s)
    print("    each pair:", *(f"{ours.wall_s / other.wall_s:.2f}" for other, ours in pairs))
    without, whole = pairs[len(pairs) // 2]
    show("three bands without the uplink", without)
    judge("times the time", show("with the uplink", whole).wall_s / without.wall_s, "<=", 1.3)
    judge("memory, MB", whole.peak_mb, "<=", 700)


def antennas(bench: Bench) -> None:
    config = bench.data / "scenarios" / "multiband.yaml"
    only = "stations.filter.Band=L08"
    options = "antennas", config, "--set", only, "--no-cache", "--out", "plan.csv"
    planning = show("plan antennas, L08", bench.covmap("plan", *options, repeats=2))
    judge("time, s", planning.wall_s, "<=", 60)
    before, after = (
        covmap.run(
            config, out=bench.folder / name, overrides=keys | {"output.formats": ["geotiff"]}
        )
        for name, keys in (
            ("untilted", {"stations.filter.Band": "L08"}),
            ("tilted", {"stations": str(bench.folder / "plan.csv")}),
        )
    )
    change = covmap.compare(before, after, out=bench.folder / "tilts").statistics
    judge("gain in SINR on covered ground, dB", change["mean_sinr_difference_db"], ">=", 1.4)
    lost_km2 = change["lost_km2"] - change["gained_km2"]
    judge("coverage lost, %", 100 * lost_km2 / before.statistics["covered_km2"], "<=", 1)
    show(
        "plan pci, three bands",
        bench.covmap("plan", "pci", config, "--no-cache", "--out", "plan.csv", repeats=2),
    )
