"""Commands that make, show and check maps."""

import json
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Exit, Option, Typer

import covmap
from covmap.cli.options import (
    ConfigFile,
    NoCache,
    OutFolder,
    Scheduler,
    Set,
    Workers,
    app,
    overrides_of,
    run_options,
)
from covmap.cli.printing import on_terminal, say, table, warn
from covmap.cli.reports import report_batch, report_check, report_comparison, report_run
from covmap.core.errors import InputError

Port = Annotated[int, Option(help="Default: any free one.")]
Browser = Annotated[bool, Option(help="Open the page.")]
_STATIONS_LISTED = 50
_PATTERNS_PICTURE = Path("patterns.png")


@app.command()
def init(folder: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Write three working examples, DIR/covmap.yaml, city.yaml and network.yaml, and their data."""
    say(f"Wrote the examples. Next: covmap run {covmap.init(folder)}")
    say(f"Or LTE and NR on three bands: covmap run {folder / 'network.yaml'}")
    say(f"Or, with buildings: covmap run {folder / 'city.yaml'}")


@app.command()
def run(
    configs: Annotated[list[Path], Argument(metavar="CONFIG...", help="One or more YAML configs.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="In place of output.dir.")] = None,
    settings: Set = None,
    workers: Workers = None,
    no_cache: NoCache = False,
    scheduler: Scheduler = None,
) -> None:
    """Make the maps. Several configs or variants get a subfolder each."""
    with on_terminal():
        options = run_options(settings, workers, no_cache, scheduler)
        batch = covmap.run_all(configs, out=out, **options)
    if batch.index is None and batch.results:
        (result,) = batch.results
        report_run(result.summary, result.path)
    else:
        report_batch(batch)
    if batch.errors:
        raise Exit(2 if all(isinstance(e, InputError) for e in batch.errors) else 1)


@app.command(context_settings={"ignore_unknown_options": True})  # a southern latitude starts with -
def site(
    place: Annotated[str, Argument(metavar="LAT,LON", help="Where the mast stands.")],
    dem: Annotated[str, Option(metavar="PATH", help="Terrain, or `copernicus` to download.")],
    height_m: Annotated[float, Option(help="Of the antenna above the ground.")],
    out: OutFolder,
    frequency_mhz: float | None = None,
    eirp_dbm: float | None = None,
    radius_km: Annotated[float | None, Option(help="How far to compute.")] = None,
    standard: Annotated[str | None, Option(help="A preset, such as lora or meshtastic_us.")] = None,
    model: Annotated[str | None, Option(help="Default: okumura_lee_fitted.")] = None,
    environment: Annotated[str | None, Option(help="Such as open, suburban or urban.")] = None,
    sensitivity_dbm: Annotated[float | None, Option(help="Of the receiver.")] = None,
    receiver_height_m: Annotated[
        float | None, Option(help="Above the ground. Default 1.5.")
    ] = None,
    spreading_factor: Annotated[
        int | None, Option(help="For LoRa, in place of the preset's.")
    ] = None,
    resolution_m: float | None = None,
    workers: Workers = None,
    no_cache: NoCache = False,
) -> None:
    """Map one site without writing a config. The config that it stands for is saved."""
    with on_terminal():
        result = covmap.site(
            place,
            dem=dem,
            height_m=height_m,
            out=out,
            frequency_mhz=frequency_mhz,
            eirp_dbm=eirp_dbm,
            radius_km=radius_km,
            standard=standard,
            model=model,
            environment=environment,
            sensitivity_dbm=sensitivity_dbm,
            receiver_height_m=receiver_height_m,
            spreading_factor=spreading_factor,
            resolution_m=resolution_m,
            workers=workers,
            cache=not no_cache,
        )
    report_run(result.summary, result.path)
    say(f"Config: {out / 'site.yaml'}")


def _serve(server: "covmap.Server", browser: bool) -> None:
    import webbrowser

    with server, suppress(KeyboardInterrupt):
        print(f"Serving {server.url} until Ctrl-C", flush=True)
        if browser:  # a text browser would block
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        while True:
            time.sleep(3600)


@app.command()
def view(
    folder: Annotated[Path, Argument(metavar="DIR", help="A result folder.")],
    port: Port = 0,
    browser: Browser = True,
) -> None:
    """Serve results on 127.0.0.1 and open the map, with street tiles."""
    _serve(covmap.view(folder, port=port), browser)


@app.command()
def edit(
    config: Annotated[
        Path | None,
        Argument(metavar="[CONFIG]", help="Default: covmap.yaml, or else a new project here."),
    ] = None,
    port: Port = 0,
    browser: Browser = True,
    settings: Set = None,
    workers: Workers = None,
    no_cache: NoCache = False,
) -> None:
    """Plan on the map, from an empty folder to a report, and see the coverage follow."""
    with on_terminal() as warnings:
        server = covmap.edit(
            config, port=port, overrides=overrides_of(settings), workers=workers, cache=not no_cache
        )
    warn(warnings)
    _serve(server, browser)


@app.command()
def check(
    config: ConfigFile,
    picture: Annotated[
        Path, Argument(metavar="[PNG]", help="Where --plot draws.")
    ] = _PATTERNS_PICTURE,
    plot: Annotated[
        bool, Option("--plot", help="Draw the antenna patterns as understood.")
    ] = False,
    show_all: Annotated[bool, Option("--all", help="List every station.")] = False,
    settings: Set = None,
) -> None:
    """Validate all inputs, list the stations as understood, and estimate the job."""
    if picture != _PATTERNS_PICTURE and not plot:
        raise InputError(f"{picture}: `check` takes one config, and a picture only with --plot")
    with on_terminal():
        checks = covmap.check(
            config, overrides=overrides_of(settings), patterns=picture if plot else None
        )
    for each in checks:
        report_check(each, None if show_all else _STATIONS_LISTED)
        say()
        warn(each.warnings)
    if plot:
        say(f"Patterns: {picture}")
    say("No faults.")


@app.command()
def predict(
    config: ConfigFile,
    points: Annotated[Path, Argument(metavar="POINTS", help="A table with lat and lon.")],
    out: Annotated[Path, Option(metavar="CSV")],
    settings: Set = None,
    workers: Workers = None,
) -> None:
    """Exact paths: a row for each point and station, with every term."""
    with on_terminal() as warnings:
        rows = covmap.predict(
            config, points, overrides=overrides_of(settings), out=out, workers=workers
        )
    warn(warnings)
    say(f"Wrote {len(rows):,} rows to {out}")


@app.command()
def compare(
    first: Annotated[Path, Argument(metavar="A", help="The earlier result folder.")],
    second: Annotated[Path, Argument(metavar="B", help="The later one.")],
    out: OutFolder = Path("comparison"),
) -> None:
    """B − A in signal, RSRP, SINR and throughput, the area gained and lost, and a map."""
    summary = covmap.compare(first, second, out=out).summary
    report_comparison(summary)
    warn(summary["warnings"])
    say(f"Map: {(out / 'map.html').resolve()}")


@app.command()
def schema(
    markdown: Annotated[bool, Option("--markdown", help="The reference page instead.")] = False,
) -> None:
    """Print the JSON Schema of the config, for editors."""
    from covmap.inputs.config import schema_docs

    if markdown:
        say(schema_docs.markdown().rstrip())
    else:
        say(json.dumps(covmap.config_schema(), indent=1))


cache_app = Typer(rich_markup_mode=None)
app.add_typer(cache_app, name="cache", help="Show or clear the cache.")


@cache_app.callback(invoke_without_command=True)
def _cache(context: Context) -> None:
    if context.invoked_subcommand is None:
        show()


@cache_app.command()
def show() -> None:
    """Where the cache is and how large."""
    held = covmap.cache_usage()
    losses = f"{held['entries']:,} masts, {held['entry_bytes'] / 1e6:,.1f} MB"
    losses += f" of {held['limit_bytes'] / 1e6:,.0f} MB"
    rows = [
        ("Folder", held["folder"]),
        ("Path losses", losses),
        ("Downloads", f"{held['download_bytes'] / 1e6:,.1f} MB"),
    ]
    table(("", ""), rows, (0, 1))


@cache_app.command()
def clear(
    downloads: Annotated[bool, Option("--downloads", help="Downloaded tiles too.")] = False,
) -> None:
    """Delete the cached path losses."""
    covmap.clear_cache(downloads=downloads)
    show()
