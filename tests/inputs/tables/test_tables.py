"""An ordinary file, however it was saved, gives the stations of the clean one."""

import geopandas
import openpyxl
import pytest
from support import config

import covmap

HEADER = ["id", "lat", "lon", "height_m", "frequency_mhz", "azimuth_deg", "owner"]
ROWS = [
    ["007", "46.01", "8.025", "32.5", "900", "45", "Вежа Юг"],
    ["090e", "45.99", "7.98", "40", "1800", "", "Северная"],
]


def text(rows=ROWS, header=HEADER, separator=","):
    return "".join(separator.join(row) + "\n" for row in [header, *rows])


@pytest.fixture
def understood(load, flat_dem, tmp_path):
    def read(content=None, name="s.csv", **keys):
        if content is not None:
            (tmp_path / name).write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
        scenario = load(config(flat_dem, {"path": name} | keys))
        read.warnings = " ".join(scenario.warnings)
        return [station.describe() | station.extra for station in scenario.stations]

    return read


def comma_rows():
    return [[cell.replace(".", ",") for cell in row] for row in ROWS]


SAME = {
    "bom": text().encode("utf-8-sig"),
    "utf-16": text(separator="\t").encode("utf-16"),
    "utf-16 without a mark": text().encode("utf-16-le"),
    "cp1251": text().encode("cp1251"),
    "semicolons and decimal commas": text(comma_rows(), separator=";"),
    "quoted decimal commas": text([[f'"{cell}"' for cell in row] for row in comma_rows()]),
    "title and blank rows": "Sites, as of May\n\n" + text().replace("\n", "\r\n,,,\r\n"),
    "footer": text() + "Total,,,72.5,,,\nSource: head office\n",
    "no-break spaces": text().replace(" ", "\xa0"),
    "sep line": "sep=;\n" + text(separator=";"),
    "old Mac line ends": text().replace("\n", "\r"),
    "other headers": text(
        header=[
            " ID ",
            "Latitude",
            "lng",
            "Antenna Height (m)",
            "Freq (MHz)",
            "AZIMUTH [°]",
            "owner",
        ]
    ),
    "other units": text(
        [
            ["007", "46.01", "8.025", str(32.5 / 0.3048), "0.9", "45", "Вежа Юг"],
            ["090e", "45.99", "7.98", str(40 / 0.3048), "1.8", "", "Северная"],
        ],
        ["id", "lat", "lon", "Height (ft)", "Frequency GHz", "azimuth", "owner"],
    ),
    "other spellings": text(
        [
            ["007", "46°00'36\"N", "8E01'30\"", "32.5 m", "9e2", "045", "Вежа Юг"],
            ["090e", "45 59 24 N", "+7.98", "40.0", "1 800", "n/a", "Северная"],
        ]
    ),
}


@pytest.mark.parametrize("variant", SAME)
def test_text_variants(understood, variant):
    clean = understood(text())
    assert [(s["id"], s["lat"], s["height_m"], s["azimuth_deg"]) for s in clean] == [
        ("007", 46.01, 32.5, 45),
        ("090e", 45.99, 40, None),
    ]
    assert understood(SAME[variant]) == clean


def test_cp1252_and_a_stated_encoding(understood):
    content = text([[*ROWS[0][:-1], "Société Générale Süd"]]).encode("cp1252")
    assert understood(content)[0]["owner"] == "Société Générale Süd"
    assert "was read as cp1252" in understood.warnings
    assert (
        understood(text([[*ROWS[0][:-1], "Łódź"]]).encode("cp1250"), encoding="cp1250")[0]["owner"]
        == "Łódź"
    )


@pytest.mark.parametrize(
    ("name", "page"), [("北京朝阳", "gbk"), ("東京タワー", "cp932"), ("서울 남산", "cp949")]
)
def test_asian_code_pages(understood, name, page):
    assert understood(text([[*ROWS[0][:-1], name]]).encode(page))[0]["owner"] == name


def test_a_stray_byte_in_utf_8_is_pointed_out(understood):
    with pytest.raises(covmap.InputError, match="line 3: holds a byte that is not utf-8"):
        understood(text().encode().replace(b"090e", b"09\xe9"))


def test_workbook_with_a_title_notes_and_merged_cells(understood, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Sites")
    for row in (
        ["All sites"],
        [],
        HEADER,
        [7, 46.01, 8.025, 32.5, 900, 45, "Вежа Юг"],
        ["090e", "45,99", 7.98, 40, 1800, None, "Северная"],
    ):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(tmp_path / "s.xlsx")
    assert understood(name="s.xlsx") == understood(text())
    sheet.merge_cells("D4:D5")
    book.save(tmp_path / "s.xlsx")
    assert understood(name="s.xlsx")[1]["height_m"] == 32.5
    sheet["E5"] = "=2*900"  # never calculated, so it must not fall back to the default
    book.save(tmp_path / "s.xlsx")
    with pytest.raises(covmap.InputError, match="sheet Sites, row 5: frequency_mhz"):
        understood(name="s.xlsx")


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
@pytest.mark.parametrize(
    ("name", "crs"), [("s.geojson", 4326), ("s.gpkg", 32632), ("s.shp", 3035), ("s.kml", 4326)]
)
def test_vector_files(understood, tmp_path, name, crs):
    columns = {header: [row[index] or None for row in ROWS] for index, header in enumerate(HEADER)}
    points = geopandas.points_from_xy(
        *(list(map(float, columns.pop(axis))) for axis in ("lon", "lat")), crs=4326
    )
    if name == "s.kml":
        columns["Name"] = columns.pop("id")
    geopandas.GeoDataFrame(columns, geometry=points).to_crs(crs).to_file(
        tmp_path / name, driver="KML" if name == "s.kml" else None, encoding="utf-8"
    )
    for found, clean in zip(understood(name=name), understood(text()), strict=True):
        assert {key: found[key] for key in clean} == pytest.approx(clean, abs=1e-7)


def test_projected_coordinates(understood):
    assert understood("x,y\n422567.87,5094533.59\n", crs="EPSG:32632")[0]["lat"] == pytest.approx(
        46, abs=1e-5
    )
    with pytest.raises(covmap.InputError, match="x and y need a CRS"):
        understood("x,y\n422567,5094533\n")


def test_columns_values_and_filter(understood):
    content = "Nr;Breite;Länge;System;Mast\n1;46;8;GSM 900;20\n2;46;8;LTE 800;25\n"
    content += "3;46;8;GSM 1800;-4\n4;46;8;gsm 1800;30\n"
    frequency = {"column": "System", "values": {"GSM 900": 947.5, "GSM 1800": 1842.5}}
    columns = {
        "id": "Nr",
        "lat": "Breite",
        "lon": "Länge",
        "height_m": "Mast",
        "frequency_mhz": frequency,
    }
    stations = understood(content, columns=columns, filter={"System": ["GSM 900", "GSM 1800"]})
    assert [(s["id"], s["frequency_mhz"], s["System"]) for s in stations] == [
        ("1", 947.5, "GSM 900"),
        ("4", 1842.5, "gsm 1800"),
    ]
    assert "1 of 3 rows are left out" in understood.warnings
    assert [s["id"] for s in understood(columns=columns, filter={"Mast": {"min": 26}})] == ["4"]
    with pytest.raises(covmap.InputError, match="line 3: System: 'LTE 800' is not under `values:`"):
        understood(columns=columns)


def test_a_misspelt_column_draws_a_warning(understood):
    understood("lat,lon,azimuht_deg,owner\n46,8,90,me\n")
    assert "'azimuht_deg' is not used; if it means azimuth_deg" in understood.warnings
    assert "owner" not in understood.warnings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "lat;lon;frequency_mhz\n46;8;1,800\n",
            "line 2: frequency_mhz: '1,800' could be 1800 or 1.8",
        ),
        ("lat;lon;frequency_mhz\n46,1;8;1.800\n", "could be 1800 or 1.8"),
        ("lat,lon,height_m\n46,8,32,5\n", "line 2: 4 cells under 3 headers"),
        ("lat,lon,Power\n46,8,20\n", "'Power' does not say its unit"),
        ("lat,lon,Latitude,LAT \n46,8,46,47\n", "both give lat"),
        ("lat,lon,height_m\n46,8,100 ft\n", "give it in m"),
        ("lat,lon\n8E,46N\n", "swapped"),
        ('lat,lon,site\n46,8,"open\n46,8,b\n', "line 2: a quote is not closed"),
        ("a,b\n46,8\n", "no header that covmap knows"),
        ("lat,lon\n", "no rows"),
        ("", "is empty"),
        ("lat,lon,frequency_mhz\n46,8,900000000\n", "If that is Hz, write 900"),
        ("lat,lon,frequency_mhz\n46,8,1.8\n", "If that is GHz, write 1800"),
        ("lat,lon,radius_km\n46,8,30000\n", "If that is metres, write 30"),
        (
            "lat,lon,height_asl_m\n46,8,30\n",
            "not above the ground, which is at 100 m.*use height_m",
        ),
        ("id,lat,lon\nA,46,8\nA,46,8\n", "line 3: the id 'A' repeats .*line 2"),
    ],
)
def test_faults_name_the_cause(understood, content, message):
    with pytest.raises(covmap.InputError, match=message):
        understood(content)


def test_a_stated_decimal_mark_settles_it(understood):
    assert (
        understood("lat;lon;frequency_mhz\n46;8;1,800\n", decimal=".")[0]["frequency_mhz"] == 1800
    )
    assert (
        understood("lat;lon;frequency_mhz\n46;8;1.800\n", decimal=",")[0]["frequency_mhz"] == 1800
    )


def test_a_1250_m_mast_suggests_the_slip(understood):
    understood("lat,lon,height_m\n46,8,1250\n")
    assert "use height_asl_m" in understood.warnings


def test_all_bad_rows_are_reported_at_once(understood):
    rows = [[f"S{n}", "46", "8", "30", "900", "0", ""] for n in range(200)]
    for line, (column, value) in {
        7: (1, "north"),
        50: (3, "-5"),
        90: (4, "9e9"),
        120: (0, "S3"),
        201: (1, "47"),
    }.items():
        rows[line - 2][column] = value
    with pytest.raises(covmap.InputError) as caught:
        understood(text(rows))
    assert sorted(int(fault.split("line ")[1].split(":")[0]) for fault in caught.value.faults) == [
        7,
        50,
        90,
        120,
        201,
    ]


def test_splat_site_files(load, flat_dem, tmp_path):
    (tmp_path / "a.qth").write_text("Hill top\n46 0 36.0\n352.0\n100\n", "utf-8")
    (tmp_path / "a.lrp").write_text(
        "15 ; dielectric\n0.005\n301\n446.5 ; MHz\n5\n1\n0.5\n0.5\n100.0 ; ERP\n", "utf-8"
    )
    (tmp_path / "a.az").write_text(
        "135\n" + "".join(f"{a} {1 if a < 30 or a > 330 else 0.1}\n" for a in range(360)), "utf-8"
    )
    (tmp_path / "a.el").write_text("2 135\n-10 0.1\n0 1\n90 0.1\n", "utf-8")
    (tmp_path / "b.qth").write_text("Valley\n45.99\n-8.01\n25 Meters\n", "utf-8")
    first, second = (s.describe() for s in load(config(flat_dem, "*.qth")).stations)
    expected = {
        "id": "Hill top",
        "lat": 46.01,
        "lon": 8,
        "height_m": 30.48,
        "frequency_mhz": 446.5,
        "eirp_dbm": 52.15,
        "azimuth_deg": 135,
        "downtilt_deg": 2,
    }
    assert {name: first[name] for name in expected} == pytest.approx(expected)
    assert (second["lon"], second["height_m"], second["frequency_mhz"]) == (8.01, 25, 900)


@pytest.mark.parametrize(
    ("header", "field", "name", "value"),
    [
        ("Tower height (ft)", "height_m", "height_m", 6.096),
        ("Max ERP (kW)", "erp_w", "eirp_dbm", 75.16),
        ("ERP (dBm)", None, "eirp_dbm", 22.15),
        ("Antenna height AGL (m)", None, "height_m", 20),
        ("Feeder (dB)", None, "feeder_loss_db", 20),
    ],
)
def test_the_unit_in_a_header_counts(understood, header, field, name, value):
    (found,) = understood(f"lat,lon,{header}\n46,8,20\n", columns={field: header} if field else {})
    assert found[name] == pytest.approx(value, abs=0.01)


def test_a_column_in_a_foreign_unit_is_refused(understood):
    with pytest.raises(covmap.InputError, match="states another unit than power_dbm"):
        understood("lat,lon,Power (W)\n46,8,20\n", columns={"power_dbm": "Power (W)"})


@pytest.mark.parametrize(
    ("content", "keys", "warning"),
    [
        ("lat,lon,Rad center (m)\n46,8,20\n", {}, "if it means height_m"),
        ("lat,lon,Frequency Band\n46,8,1800\n", {}, "if it means frequency_mhz"),
        ("lat,lon,Orientation (planned)\n46,8,20\n", {}, "if it means azimuth_deg"),
        (
            "lat,lon,site\n46,8,Nice\n46,8,Boron\n",
            {"filter": {"site": ["Nice", "Borron"]}},
            "did you mean 'Boron'",
        ),
        (
            "lat,lon,height_m\n46,8,20\n46,8,\n",
            {"filter": {"height_m": {"min": 1}}},
            "no number there",
        ),
        ("lat,lon,height_m,azimuth_deg\n46,8,20\n", {}, "line 2: fewer cells than headers"),
        ("site,lat,lon,azimuth_deg\nS,46,8,20\nS,46,8,\n", {}, "no azimuth_deg on a sectored site"),
        ("lat,lon,standard\n46,8,GSM 1800\n", {}, "not the band of the station's standard"),
        ("lat,lon,bandwidth\n46,8,200\n", {}, "if that is kHz"),
    ],
)
def test_doubtful_tables_draw_a_warning(understood, content, keys, warning):
    understood(content, **keys)
    assert warning in understood.warnings


def test_a_filter_reads_numbers_as_the_column_does(understood):
    content = 'lat,lon,frequency_mhz\n46.0,8.01,"1,800"\n46.0,8.02,450\n'
    assert [
        s["frequency_mhz"] for s in understood(content, filter={"frequency_mhz": {"min": 800}})
    ] == [1800]


def test_a_failed_lookup_is_no_blank(understood):
    with pytest.raises(covmap.InputError, match="'#N/A' is not a number"):
        understood("lat,lon,height_m\n46,8,#N/A\n")
