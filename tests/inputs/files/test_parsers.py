"""Any input gives a value or covmap's own error."""

import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from covmap import InputError
from covmap.core.errors import Findings
from covmap.inputs.files.values import parse_coordinate, parse_number
from covmap.inputs.files.yaml_file import parse_yaml
from covmap.inputs.stations import patterns

NUMBER_LIKE = st.one_of(
    st.text(max_size=20), st.text("0123456789.,' -+eE°\"NSWdms:−²٣", max_size=14)
)


@settings(max_examples=1500)
@given(NUMBER_LIKE, st.sampled_from([None, ".", ","]))
def test_numbers_and_coordinates(text, mark):
    for parse in (lambda: parse_number(text, mark, "m"), lambda: parse_coordinate(text, "NS")):
        with suppress(InputError):
            assert math.isfinite(parse())


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_reads_back(value):
    assert parse_number(repr(value)) == value
    assert parse_number(repr(value).replace(".", ","), ",") == value


@given(
    st.integers(0, 179),
    st.integers(0, 59),
    st.integers(0, 599),
    st.sampled_from("EW"),
    st.sampled_from(
        [
            "{d}°{m}'{s}\"{h}",
            "{d} {m} {s} {h}",
            "{h}{d}:{m}:{s}",
            "{d}{h}{m:02}'{s}\"",
            "{d}º {m}′ {s}″ {h}",
            "{d}d{m}m{s}s{h}",
        ]
    ),
)
def test_degrees_minutes_and_seconds(d, m, tenths, h, form):
    expected = (d + m / 60 + tenths / 36_000) * (-1 if h == "W" else 1)
    assert parse_coordinate(form.format(d=d, m=m, s=tenths / 10, h=h), "EW") == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("text", "degrees"),
    [("-0 30 00", -0.5), ("49,5 S", -49.5), ("49°30.5'", 49 + 30.5 / 60), ("−7.25", -7.25)],
)
def test_coordinate_spellings(text, degrees):
    assert parse_coordinate(text, "NS") == pytest.approx(degrees)


@pytest.mark.parametrize("text", ["49 61 00", "49.5 30", "-49 S", "4930N", "nan", "49 N S"])
def test_doubtful_coordinates_are_refused(text):
    with pytest.raises(InputError):
        parse_coordinate(text, "NS")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1'234", 1234),
        ("0,125", 0.125),
        ("1\u00a0800", 1800),
    ],
)
def test_number_spellings(text, value):
    assert parse_number(text, None) == value


CUT = [f"{angle} 0.5" for angle in range(0, 360, 30)]
SOUND_FILES = {
    "msi": (
        ["GAIN 10 dBi", "HORIZONTAL 12", *CUT, "VERTICAL 12", *CUT],
        lambda text: patterns.parse_msi(text, "a"),
    ),
    "ant": (["-1"] * 360, lambda text: patterns.parse_ant(text, "a")),
    "splat": (["0 0", *CUT], lambda text: patterns.parse_splat(text, text, "a").pattern),
}
LINES = st.one_of(
    NUMBER_LIKE,
    st.sampled_from(
        [
            "GAIN",
            "GAIN 1e999",
            "VERTICAL",
            "HORIZONTAL ²",
            "0 nan",
            "1e308 1e308",
            "5 0",
            "",
            "0 0 0",
        ]
    ),
)


@pytest.mark.parametrize("kind", SOUND_FILES)
@settings(max_examples=300)
@given(changes=st.dictionaries(st.integers(0, 26), LINES, max_size=4), keep=st.integers(0, 400))
def test_damaged_pattern_files(kind, changes, keep):
    lines, parse = SOUND_FILES[kind]
    assert parse("\n".join(lines)).horizontal_db.max() == 0
    with suppress(InputError):
        pattern = parse(
            "\n".join(changes.get(number, line) for number, line in enumerate(lines[:keep]))
        )
        assert np.isfinite([*pattern.horizontal_db, *pattern.vertical_db]).all()
        assert pattern.horizontal_db.min() == pattern.vertical_db.min() == 0


@settings(max_examples=500)
@given(st.text("ab: -[]{},&*!|>'\"\n\t#%<?\\1", max_size=25))
def test_yaml(text):
    with suppress(InputError):
        assert isinstance(parse_yaml(text, "a", Findings()), str | list | dict | None)
