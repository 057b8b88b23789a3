"""The application, and options that several commands share."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from covmap._version import __version__
from covmap.core.errors import InputError

if TYPE_CHECKING:
    from covmap.core.progress import Progress
    from covmap.inputs.scenario import Scenario

app = typer.Typer(
    help="Radio coverage and interference maps from base stations and a terrain model.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="The YAML config.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a config key, as in model.name=lee."),
]
Workers = Annotated[int | None, typer.Option(min=1, help="Threads. Default: all cores.")]
NoCache = Annotated[
    bool, typer.Option("--no-cache", help="Neither read nor fill the path-loss cache.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Compute on this Dask scheduler.")
]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"covmap {__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def load(
    config: Path, settings: list[str] | None, progress: "Progress | None" = None
) -> "Scenario":
    from covmap.cli.printing import Bars
    from covmap.inputs.config.sources import parse_overrides, read_source
    from covmap.inputs.scenario import load_scenario

    return load_scenario(read_source(config, parse_overrides(settings or [])), progress or Bars())


def overrides_of(settings: list[str] | None) -> dict[str, Any]:
    from covmap.inputs.config.sources import parse_overrides

    overrides: dict[str, Any] = {}
    for name, value, _ in parse_overrides(settings or []):
        overrides.pop(name, None)  # they apply in order
        overrides[name] = value
    return overrides


def run_options(
    settings: list[str] | None, workers: int | None, no_cache: bool, scheduler: str | None
) -> dict[str, Any]:
    """The shared options, as arguments of the public functions."""
    return {
        "overrides": overrides_of(settings),
        "workers": workers,
        "cache": not no_cache,
        "scheduler": scheduler,
    }


def parse_place(text: str, option: str) -> tuple[float, float]:
    from covmap.inputs.files.values import parse_coordinate

    parts = text.split(";" if ";" in text else ",")
    if len(parts) != 2:
        raise InputError(f"{option} {text}: expected LAT,LON, as in 49.5,11.25")
    lat, lon = parse_coordinate(parts[0], "NS"), parse_coordinate(parts[1], "EW")
    if abs(lat) > 85 or abs(lon) > 360:
        raise InputError(f"{option} {text}: not a place; give the latitude first")
    return lat, lon


def check_output(out: Path | None, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse, before any work, an output file that is a folder or one of the inputs."""
    if out and out.is_dir():
        raise InputError(f"{out} is a folder; give a file name")
    if out and out.exists() and any(p and os.path.exists(p) and out.samefile(p) for p in inputs):
        raise InputError(f"{out} is also an input and would be lost; choose another name")


def check_table_output(out: Path | None, inputs: Iterable[Path | None] = ()) -> None:
    check_output(out, inputs)
    if out and out.suffix.lower() not in (".csv", ".txt", ""):
        raise InputError(f"{out}: this command writes CSV; name the file .csv")
