"""Commands that make, show and check maps."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from covmap.cli.options import (
    ConfigFile,
    NoCache,
    Scheduler,
    Set,
    Workers,
    app,
    check_table_output,
    load,
)
from covmap.cli.printing import Bars, say, table, warn
from covmap.core.errors import Findings, InputError

_STATIONS_LISTED = 50
_PATTERNS_PICTURE = Path("patterns.png")


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write three working examples, DIR/covmap.yaml, city.yaml and network.yaml, and their data."""
    from covmap.engine.example import write_example

    say(f"Wrote the examples. Next: covmap run {write_example(folder)}")
    say(f"Or LTE and NR on three bands: covmap run {folder / 'network.yaml'}")
    say(f"Or, with buildings: covmap run {folder / 'city.yaml'}")


@app.command()
def run(
    configs: Annotated[
        list[Path], typer.Argument(metavar="CONFIG...", help="One or more YAML configs.")
    ],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="In place of output.dir.")] = None,
    settings: Set = None,
    workers: Workers = None,
    no_cache: NoCache = False,
    scheduler: Scheduler = None,
) -> None:
    """Make the maps. Several configs or variants get a subfolder each."""
    from covmap.cli.reports import report_batch, report_run
    from covmap.engine.batch import exit_status, list_runs, run_batch
    from covmap.engine.session import Settings
    from covmap.inputs.config.sources import parse_overrides

    runs = list_runs(configs, parse_overrides(settings or []))
    batch = run_batch(runs, out, Settings(workers, not no_cache, scheduler), Bars())
    if batch.index is None and runs[0].summary:
        report_run(runs[0].summary, runs[0].folder)
    else:
        report_batch(batch)
    raise typer.Exit(exit_status(batch))


@app.command()
def view(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    port: Annotated[int, typer.Option(help="Default: any free one.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page.")] = True,
) -> None:
    """Serve results on 127.0.0.1 and open the map, with street tiles."""
    import threading
    import webbrowser

    from covmap.outputs.server import open_server

    server, url = open_server(folder, port)
    print(f"Serving {url} until Ctrl-C", flush=True)
    if browser:  # a text browser would block
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
    with server, suppress(KeyboardInterrupt):
        server.serve_forever()


@app.command()
def check(
    config: ConfigFile,
    picture: Annotated[
        Path, typer.Argument(metavar="[PNG]", help="Where --plot draws.")
    ] = _PATTERNS_PICTURE,
    plot: Annotated[
        bool, typer.Option("--plot", help="Draw the antenna patterns as understood.")
    ] = False,
    show_all: Annotated[bool, typer.Option("--all", help="List every station.")] = False,
    settings: Set = None,
) -> None:
    """Validate all inputs, list the stations as understood, and estimate the job."""
    from covmap.cli.reports import report_plan
    from covmap.engine.check import check_all
    from covmap.engine.executors import available_cores
    from covmap.inputs.config.sources import parse_overrides, read_sources

    if picture != _PATTERNS_PICTURE and not plot:
        raise InputError(f"{picture}: `check` takes one config, and a picture only with --plot")
    plans = check_all(read_sources(config, parse_overrides(settings or [])), Bars())
    for plan in plans:
        report_plan(plan, available_cores(), None if show_all else _STATIONS_LISTED)
        say()
        warn(plan.scenario.warnings)
    if plot:
        from covmap.outputs.plots.patterns import plot_patterns

        left_out = plot_patterns(
            picture, [station for plan in plans for station in plan.scenario.stations]
        )
        say(f"Patterns: {picture}" + f" ({left_out} more kinds are not drawn)" * bool(left_out))
    say("No faults.")


@app.command()
def predict(
    config: ConfigFile,
    points: Annotated[Path, typer.Argument(metavar="POINTS", help="A table with lat and lon.")],
    out: Annotated[Path, typer.Option(metavar="CSV")],
    settings: Set = None,
    workers: Workers = None,
) -> None:
    """Exact paths: a row for each point and station, with every term."""
    from covmap.engine import predict as prediction
    from covmap.inputs.points import read_points
    from covmap.outputs.spreadsheets import write_columns

    findings, scenario = Findings(), load(config, settings)
    check_table_output(out, [points, *scenario.input_files])
    columns = prediction.predict(scenario, read_points(points, findings), findings, workers)
    write_columns(out, columns)
    warn(scenario.warnings + findings.warnings)
    say(f"Wrote {len(columns['lat']):,} rows to {out}")


@app.command()
def compare(
    first: Annotated[Path, typer.Argument(metavar="A", help="The earlier result folder.")],
    second: Annotated[Path, typer.Argument(metavar="B", help="The later one.")],
    out: Annotated[Path, typer.Option(metavar="DIR")] = Path("comparison"),
) -> None:
    """B − A in signal, RSRP, SINR and throughput, the area gained and lost, and a map."""
    from covmap.cli.reports import report_comparison
    from covmap.engine.compare import compare as compare_results
    from covmap.outputs.results import read_result

    summary = compare_results(read_result(first), read_result(second), out)
    report_comparison(summary)
    warn(summary["warnings"])
    say(f"Map: {(out / 'map.html').resolve()}")


@app.command()
def schema(
    markdown: Annotated[
        bool, typer.Option("--markdown", help="The reference page instead.")
    ] = False,
) -> None:
    """Print the JSON Schema of the config, for editors."""
    import json

    from covmap.inputs.config import schema_docs

    say(
        schema_docs.markdown().rstrip()
        if markdown
        else json.dumps(schema_docs.json_schema(), indent=1)
    )


cache_app = typer.Typer(rich_markup_mode=None)
app.add_typer(cache_app, name="cache", help="Show or clear the cache.")


@cache_app.callback(invoke_without_command=True)
def _cache(context: typer.Context) -> None:
    if context.invoked_subcommand is None:
        show()


@cache_app.command()
def show() -> None:
    """Where the cache is and how large."""
    from covmap.engine.cache import usage

    held = usage()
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
    downloads: Annotated[bool, typer.Option("--downloads", help="Downloaded tiles too.")] = False,
) -> None:
    """Delete the cached path losses."""
    from covmap.engine import cache

    cache.clear(downloads)
    show()
