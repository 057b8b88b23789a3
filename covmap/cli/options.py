"""The application, and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option, Typer

from covmap._version import __version__

app = Typer(
    help="Radio coverage and interference maps from base stations and a terrain model.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

ConfigFile = Annotated[Path, Argument(metavar="CONFIG", help="The YAML config.")]
OutFolder = Annotated[Path, Option(metavar="DIR")]
PairsFile = Annotated[Path | None, Option(metavar="CSV", help="Write every pair here.")]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a config key, as in model.name=lee."),
]
Workers = Annotated[int | None, Option(min=1, help="Threads. Default: all cores.")]
NoCache = Annotated[bool, Option("--no-cache", help="Neither read nor fill the path-loss cache.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Compute on this Dask scheduler.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"covmap {__version__}")
        raise Exit


@app.callback()
def _main(
    version: Annotated[
        bool, Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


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
