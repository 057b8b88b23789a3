"""Finding a table's positions where no header gives them outright."""

from covmap.inputs.tables.columns import Layout
from covmap.inputs.tables.headers import axis_named
from covmap.inputs.tables.sheets import GEOMETRY_HEADERS, Cell, Row, as_text
from covmap.inputs.tables.split_cells import coordinate_part, join_coordinates, pair_in, point_in
from covmap.inputs.tables.units import Meaning, meaning_as
from covmap.inputs.tables.words import normalised, notions_of

POINT_HEADERS = [*GEOMETRY_HEADERS, "wkt", "geom", "geometry", "the_geom", "shape", "point"]
_ROWS_TRIED = 20


def _parts_of(axis: str, headers: dict[int, str]) -> dict[int, str]:
    """The columns that hold a part of one axis, such as its minutes, and which part."""
    named = {index: coordinate_part(header) for index, header in headers.items()}
    return {index: part[1] for index, part in named.items() if part and part[0] == axis}


def _holds_pairs(rows: list[Row], index: int) -> bool:
    return any(pair_in(cells[index]) for _, cells in rows[:_ROWS_TRIED])


def _assign_axis(layout: Layout, rows: list[Row], axis: str) -> None:
    """Take the one header that names an axis, or else the column of its degrees."""
    free = layout.free()
    if axis in layout.columns:  # `lat_s` may have been taken for degrees south
        index = layout.columns[axis][0]
        if axis in layout.keys.columns or not _parts_of(axis, free):
            return
        if coordinate_part(layout.headers[index]) != (axis, "seconds"):
            return
    parts = _parts_of(axis, free)
    named = [i for i, header in free.items() if i not in parts and axis_named(header) == axis]
    whole = [index for index in named if not _holds_pairs(rows, index)]
    found = whole or [index for index, part in parts.items() if part == "degrees"]
    if len(found) > 1 and "azimuth_deg" in layout.fields:  # an antenna may stand off its site
        found = [i for i in found if notions_of(free[i]) & {"cell", "antenna"}]
    meaning = meaning_as(axis, free[found[0]]) if len(found) == 1 else None
    if meaning:
        layout.take(found[0], meaning)


def _join_parts(layout: Layout, rows: list[Row], axis: str) -> None:
    parts = _parts_of(axis, layout.extras())
    others = {part: index for index, part in parts.items() if index not in layout.ignored}
    index = layout.columns[axis][0]
    taken = join_coordinates(rows, index, others) if others else []
    layout.headers[index] = " + ".join(layout.headers[i] for i in (index, *taken))
    layout.hidden.update(taken)
    layout.spoken_for.update(taken)


def _from_points(layout: Layout, texts: list[str]) -> dict[str, tuple[str, ...]]:
    x, y, crs = zip(*(point_in(text) or (text, text, "") for text in texts), strict=True)
    return {"x": x, "y": y, "crs": crs} if any(crs) or layout.keys.crs else {"lon": x, "lat": y}


def _from_pairs(header: str, texts: list[str]) -> dict[str, tuple[str, ...]]:
    """The latitude comes first, as in ISO 6709, unless the header or the letters say otherwise."""
    first, second = zip(*(pair_in(text) or (text, text) for text in texts), strict=True)
    name = normalised(header).replace("lng", "lon")
    is_reversed = 0 <= name.find("lon") < name.find("lat") or name.startswith(("xy", "x_y"))
    if is_reversed or any(set(text) & set("EW") for text in first[:_ROWS_TRIED]):
        return {"lon": first, "lat": second}
    return {"lat": first, "lon": second}


def _split_one_column(layout: Layout, rows: list[Row]) -> None:
    free = layout.free()
    points = [i for i in free if any(point_in(cells[i]) for _, cells in rows[:_ROWS_TRIED])]
    pairs = [i for i in free if _holds_pairs(rows, i)]
    pairs.sort(key=lambda index: "position" not in notions_of(free[index]))
    if not (points or pairs):
        return
    index = (points or pairs)[0]
    texts = [as_text(cells[index]) for _, cells in rows]
    parts = _from_points(layout, texts) if points else _from_pairs(free[index], texts)
    for name, part in parts.items():
        cells: list[Cell] = [*part]
        layout.append(rows, Meaning(name), free[index], cells)
    layout.hidden.add(index)
    layout.spoken_for.add(index)


def assign_position(layout: Layout, rows: list[Row]) -> None:
    """Give the position a column for each axis, whether it is spread over more or shares one."""
    if "lat" not in layout.fields:
        return
    for axis in ("lat", "lon"):
        if "x" not in layout.columns:
            _assign_axis(layout, rows, axis)
        if axis in layout.columns:
            _join_parts(layout, rows, axis)
    if layout.columns.keys().isdisjoint(("lat", "x")):
        _split_one_column(layout, rows)
