"""The jobs that the page offers."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from pydantic import BaseModel

from covmap.core.errors import Findings
from covmap.editor.forms import form_of
from covmap.editor.work import plans, studies
from covmap.editor.work.jobs import Outcome, Task
from covmap.inputs.config.schema_base import validate
from covmap.inputs.config.sources import as_parsed
from covmap.project.open_project import SETTINGS_PLACE


class Kind(NamedTuple):
    title: str
    options: type[BaseModel]
    run: Callable[[Any, Task], Outcome]

    def with_options(self, given: dict[str, str | None]) -> Callable[[Task], Outcome]:
        findings = Findings()
        options = validate(self.options, as_parsed(given, SETTINGS_PLACE), findings)
        findings.raise_faults()
        return partial(self.run, options)

    def describe(self) -> dict[str, Any]:
        return {"title": self.title, "about": self.options.__doc__, "fields": form_of(self.options)}


KINDS = {
    "calibrate": Kind("Calibrate", studies.CalibrationOptions, studies.calibrate),
    "antennas": Kind("Plan tilts", plans.AntennaOptions, plans.antennas),
    "pci": Kind("Plan PCIs", plans.PciOptions, plans.pcis),
    "channels": Kind("Plan channels", plans.ChannelOptions, plans.channels),
    "sites": Kind("Plan sites", plans.SiteOptions, plans.sites),
    "report": Kind("Report", studies.ReportOptions, studies.report),
}
