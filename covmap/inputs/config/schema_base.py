"""Building blocks of the schemas, and their faults in plain words."""

import re
import typing
from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from covmap.core.errors import Findings, InputError, quoted, suggestion
from covmap.inputs.files.values import parse_number
from covmap.inputs.files.yaml_file import Mapping, place_of

Parsed = TypeVar("Parsed", bound=BaseModel)


def _read_number(value: Any) -> Any:
    try:
        return parse_number(value, None) if isinstance(value, str) else value
    except InputError as error:
        raise ValueError(str(error)) from None


def listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(_read_number)]
Paths = Annotated[list[str], BeforeValidator(listed, json_schema_input_type=str | list[str])]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, values: Any) -> Any:
        """Drop empty values, which mean the default, and spell `Quasi-open` as `quasi_open`."""
        if not isinstance(values, dict):
            return values
        tidy = {k: v for k, v in values.items() if v is not None or k not in cls.model_fields}
        for name, choices in _keywords(cls).items():
            word = as_keyword(tidy.get(name))
            if word in choices:
                tidy[name] = word
        return tidy


def as_keyword(text: object) -> str:
    return re.sub("[ -]", "_", text.lower()) if isinstance(text, str) else ""


def choices_in(annotation: Any) -> list[str]:
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [choice for part in typing.get_args(annotation) for choice in choices_in(part)]


@cache
def _keywords(section: type[BaseModel]) -> dict[str, list[str]]:
    found = {name: choices_in(info.annotation) for name, info in section.model_fields.items()}
    return {name: choices for name, choices in found.items() if choices}


def key(default: Any, description: str, **bounds: Any) -> Any:
    return Field(default, description=description, **bounds)


def sections_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for part in typing.get_args(annotation) for section in sections_in(part)]


def _section_at(root: type[BaseModel], keys: Sequence[str | int]) -> type[BaseModel]:
    for name in keys:
        if name in root.model_fields:
            root = (sections_in(root.model_fields[str(name)].annotation) or [root])[0]
    return root


def explain(root: type[BaseModel], error: Any) -> str:
    """One of pydantic's errors, with a cure."""
    kind = error["type"]
    value = error["input"]
    context = error.get("ctx", {})
    section = _section_at(root, error["loc"][:-1])
    if kind == "extra_forbidden":
        name = str(error["loc"][-1])
        if name.isdigit() and value is None:
            return "unknown key; inside { } a decimal comma splits the number, so use a point"
        if ":" in name:
            return "unknown key; a colon needs a space after it"
        homes = [
            key
            for key, info in section.model_fields.items()
            if any(name in s.model_fields for s in sections_in(info.annotation))
        ]
        if homes and section is root:
            home = "model" if "model" in homes else homes[-1]
            return f"unknown key here; indent it under `{home}:`"
        return f"unknown key; {suggestion(name, section.model_fields)}"
    if kind == "missing":
        return f"missing. {section.model_fields[error['loc'][-1]].description}"
    if kind == "literal_error":
        choices = [word.strip("'") for word in re.split(", | or ", context["expected"])]
        return f"{quoted(value)} is not known; {suggestion(str(value), choices)}"
    if kind == "value_error":
        return str(context["error"])
    bounds = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}
    for name, words in bounds.items():
        if name in context:
            shown = f"{value:g}" if isinstance(value, float) else value
            share = ", a share like 0.9" if name == "lt" and context[name] == 1 else ""
            return f"{shown} is out of range; it must be {words} {context[name]:g}{share}"
    if kind == "string_pattern_mismatch":
        return f"{quoted(value)} has the wrong form. {section.model_fields[error['loc'][-1]].description}"
    if kind == "too_long":
        return f"{context['actual_length']:,} are too many; give at most {context['max_length']}"
    if kind == "too_short":
        return "the list is empty; fill it, or remove the key"
    if kind in ("model_type", "dict_type"):
        return "expected `key: value` pairs here"
    shown = "a list or mapping" if isinstance(value, list | dict) else quoted(value)
    return f"{error['msg'].replace('Input should be', 'expected')}, not {shown}"


def validate(root: type[Parsed], document: Mapping, findings: Findings) -> Parsed | None:
    try:
        return root.model_validate(document)
    except ValidationError as failure:
        for error in failure.errors():
            name = ".".join(str(part) for part in error["loc"] if part != "[key]")
            findings.fault(f"{place_of(document, error['loc'])}: {name}: {explain(root, error)}")
        return None
