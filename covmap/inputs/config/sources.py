"""From a YAML file, its variants and the command line's overrides to validated configs."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from covmap.core.errors import Findings, InputError, suggestion
from covmap.inputs.config.schema import SHORT_FORMS, Config
from covmap.inputs.config.schema_base import validate
from covmap.inputs.config.station_schema import ALTERNATIVES, StationFields
from covmap.inputs.files import in_memory
from covmap.inputs.files.yaml_file import Mapping, parse_yaml, place_of, read_yaml


class Override(NamedTuple):
    """A change to one dotted key. `option` is the flag that asked for it, if not --set."""

    key: str
    value: Any
    option: str = ""


Overrides = Iterable[Override | tuple[str, Any]]
_ALTERNATIVES = (*ALTERNATIVES, ("sensitivity_dbm", "sensitivity_uv"))


@dataclass(frozen=True)
class Source:
    """One run's settings, not yet validated."""

    path: Path
    document: Mapping
    variant: str | None = None
    faults: tuple[str, ...] = ()  # found while parsing
    warnings: tuple[str, ...] = ()
    frames: in_memory.Frames = field(default_factory=dict)  # that stand in for files

    @property
    def folder(self) -> Path:
        return self.path.absolute().parent

    def place(self, *keys: str | int) -> str:
        return place_of(self.document, keys)

    def changed(self, settings: dict[str, Any], place: str) -> "Source":
        """With new values for some dotted keys. None takes a key away."""
        # Taking one of several alternatives away would take the others too.
        ordered = sorted(settings.items(), key=lambda item: item[1] is not None)
        overrides = [Override(name, value, place) for name, value in ordered]
        return replace(self, document=_overridden(self.document, overrides))

    def validated(self, findings: Findings) -> Config:
        """The config. Faulty keys are reported and dropped, so that the rest can be checked too."""
        findings.faults += self.faults
        findings.warn_all(self.warnings)
        config = validate(Config, self.document, findings)
        if config is None:
            required = {"dem": {"path": ""}, "stations": {}}
            sound = Mapping("")
            for name, value in self.document.items():
                if validate(Config, Mapping("", required | {name: value}), Findings()):
                    sound[name] = value
            config = validate(Config, sound, Findings())
        if config is None:
            findings.raise_faults()
        assert config is not None
        return config


def parse_overrides(settings: Iterable[str]) -> list[Override]:
    """The overrides that `model.name=lee` and the like ask for. The value is YAML."""
    overrides = []
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--set {setting}: expected KEY=VALUE, as in --set model.name=lee")
        findings = Findings()
        value = parse_yaml(text, f"--set {name}", findings, numbered=False)
        findings.raise_faults()
        overrides.append(Override(name.strip(), value))
    return overrides


def as_parsed(value: Any, place: str) -> Any:
    """A program's value in the form that the YAML reader gives."""
    if isinstance(value, dict):
        return Mapping(place, {str(name): as_parsed(item, place) for name, item in value.items()})
    if getattr(value, "ndim", 0):  # a numpy array, such as a frame's total_bounds
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [as_parsed(item, place) for item in value]
    return None if value is None else str(value)


def _with_names(value: Any, keys: str, frames: in_memory.Frames) -> Any:
    """The value at `keys`, with names in place of DataFrames and shapes, which go into `frames`."""
    if in_memory.is_data(value):
        return in_memory.add(frames, keys.removeprefix(".").removesuffix(".path"), value)
    if isinstance(value, dict) and not isinstance(value, Mapping):
        return {name: _with_names(item, f"{keys}.{name}", frames) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_names(item, keys, frames) for item in value]
    return value


def _named(overrides: Overrides, frames: in_memory.Frames) -> list[Override]:
    listed = [Override(*override) for override in overrides]
    return [each._replace(value=_with_names(each.value, each.key, frames)) for each in listed]


def _long_form(name: str, value: Any, place: str) -> Any:
    if name not in SHORT_FORMS or value is None or isinstance(value, dict):
        return value
    if name == "stations" and isinstance(value, list) and any(isinstance(v, dict) for v in value):
        return Mapping(place, {"inline": value})
    return Mapping(place, {SHORT_FORMS[name]: value})


def _merged(base: Mapping, changes: Mapping) -> Mapping:
    result = base.copy()
    for group in _ALTERNATIVES:
        if changes.keys() & group:
            for name in group:
                result.pop(name, None)
    for name, value in changes.items():
        if isinstance(value, Mapping) and isinstance(result.get(name), Mapping):
            value = _merged(result[name], value)
        result.put(name, value, changes.places[name])
    return result


def _with_changes(document: Mapping, changes: Mapping) -> Mapping:
    """The document, merged key by key. A short form names another file, so it replaces its section."""
    document = document.copy()
    changes = changes.copy()
    for name, value in changes.items():
        if name != "model" and name in SHORT_FORMS and not isinstance(value, dict):
            document.pop(name, None)
        changes[name] = _long_form(name, value, changes.places[name])
    return _merged(document, changes)


def _nested(current: Any, keys: list[str], value: Any, place: str) -> Any:
    """The change that sets a dotted key. In a list, a key is a position from 0 or an id."""
    if not keys:
        return value
    section = current if isinstance(current, Mapping) else {}
    if "inline" in section and keys[0] not in ("inline", "path"):
        keys = ["inline", *keys]
    sets_field = len(keys) > 1 and keys[1] in StationFields.model_fields
    if "path" in section and sets_field and keys[0] not in ("columns", "filter"):
        raise InputError(f"{place}: only a station written in the config can be set; edit the file")
    if isinstance(current, list):
        ids = [item.get("id") if isinstance(item, dict) else None for item in current]
        positions = [str(index) for index in range(len(current))]
        if keys[0] not in ids + positions:
            known = [name for name in ids if name] or positions
            raise InputError(f"{place}: no entry {keys[0]!r}; {suggestion(keys[0], known)}")
        index = ids.index(keys[0]) if keys[0] in ids else int(keys[0])
        item = _nested(current[index], keys[1:], value, place)
        if isinstance(item, Mapping) and isinstance(current[index], Mapping):
            item = _merged(current[index], item)
        return [*current[:index], item, *current[index + 1 :]]
    return Mapping(place, {keys[0]: _nested(section.get(keys[0]), keys[1:], value, place)})


def _overridden(document: Mapping, overrides: list[Override]) -> Mapping:
    for name, value, option in overrides:
        place = option or f"--set {name}"
        change = _nested(document, name.split("."), as_parsed(value, place), place)
        document = _with_changes(document, change)
    return document


def read_sources(path: Path, overrides: Overrides = (), variants: bool = True) -> list[Source]:
    """One source for each variant, or just the one."""
    if path.suffix.lower() in (".csv", ".xlsx", ".tif") or path.is_dir():
        raise InputError(f"{path}: expected a YAML config; `covmap init DIR` writes an example")
    findings = Findings()
    written = read_yaml(path, findings)
    document = _with_changes(Mapping(written.place), written)
    frames: in_memory.Frames = {}
    overrides = _named(overrides, frames)
    listed = _overridden(document, overrides).get("variants") if variants else None
    documents: dict[str | None, Mapping] = {}
    for variant in listed if isinstance(listed, list) else []:
        name = variant.get("name") if isinstance(variant, Mapping) else None
        if not isinstance(name, str) or name in documents:
            place = getattr(variant, "place", None) or place_of(document, ["variants"])
            raise InputError(f"{place}: each variant needs a `name:` of its own")
        documents[name] = _with_changes(document, variant)
        title = f"{document.get('name') or path.stem}: {name}"
        documents[name].put("name", title, variant.place)
    faults = tuple(findings.faults)
    warnings = tuple(findings.warnings)
    return [
        Source(path, _overridden(each, overrides), name, faults, warnings, frames)
        for name, each in (documents or {None: document}).items()
    ]


def source_in(text: str, path: Path) -> Source:
    """What `read_source` would give if the file held this text."""
    findings = Findings()
    written = parse_yaml(text, str(path), findings)
    findings.raise_faults()
    return Source(path, _with_changes(Mapping(str(path)), written))


def changed_settings(old: Source, new: Source) -> dict[str, Any]:
    """The dotted keys in which they differ, with the new values. Stations are no setting."""
    changes = {}
    for name in dict.fromkeys([*old.document, *new.document]):
        before, after = old.document.get(name), new.document.get(name)
        if name in ("stations", "variants") or (before or None) == (after or None):
            continue
        if not isinstance(after, dict):
            changes[name] = after
            continue
        before = before or {}
        keys = (
            key for key in dict.fromkeys([*before, *after]) if before.get(key) != after.get(key)
        )
        changes |= {f"{name}.{key}": after.get(key) for key in keys}
    return changes


def read_source(path: Path, overrides: Overrides = ()) -> Source:
    """The config as written, without its variants."""
    return read_sources(path, overrides, variants=False)[0]


def source_from(settings: dict[str, Any], place: str, overrides: Overrides = ()) -> Source:
    """Settings that come from no file. Their paths count from the current folder."""
    frames: in_memory.Frames = {}
    document = _with_changes(Mapping(place), as_parsed(_with_names(settings, "", frames), place))
    return Source(Path("covmap"), _overridden(document, _named(overrides, frames)), frames=frames)
