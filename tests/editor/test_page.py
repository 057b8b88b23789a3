"""The editor in real Chromium, with every request to another host blocked."""

import pytest
from browsing import (
    PHONE,
    drag,
    drop,
    enter,
    field,
    figure,
    given,
    middle,
    on_screen,
    opened,
    settle,
)
from playwright.sync_api import expect
from support import HOSTILE_NAME, needs_chromium, place

import covmap

pytestmark = [needs_chromium, pytest.mark.filterwarnings("ignore::UserWarning")]


@pytest.fixture
def page(editor):
    with opened(editor.url) as page:
        page.wait_for_selector("body[data-drawn]")
        yield page


def test_drag_turn_undo_and_save_give_the_figures_of_a_run(page, project_config):
    first_km2 = figure(page, "covered_km2")
    drag(page, on_screen(page, *place(-1200, 0)), on_screen(page, *place(-1800, 1100)))
    assert figure(page, "covered_km2") != first_km2
    assert page.text_content("[data-name=covered_km2] small")[0] in "+-"
    x, y = middle(page.locator(".grip.chosen"))
    drag(page, middle(page.locator(".handle")), (x + 80, y))
    assert float(field(page, "azimuth_deg").input_value()) == pytest.approx(90, abs=2)
    turned_db = figure(page, "mean_sinr_db")
    drag(page, middle(page.locator(".handle")), (x, y + 80))
    assert figure(page, "mean_sinr_db") != turned_db
    page.click("#undo")
    settle(page)
    assert figure(page, "mean_sinr_db") == turned_db

    page.reload()
    page.wait_for_selector("body[data-drawn]")
    page.click("#save")
    page.fill("#name", "planned.csv")
    page.keyboard.press("Enter")
    expect(page.locator("#message")).to_contain_text("Saved planned.csv")
    result = covmap.run(project_config, overrides={"stations": "planned.csv"})
    for name, places in (("covered_km2", 1), ("people_covered", 0), ("mean_sinr_db", 2)):
        assert figure(page, name) == pytest.approx(
            result.statistics[name], abs=0.5001 * 10**-places
        )
    moved = result.stations[:3]
    assert moved[["lat", "lon"]].values.ravel() == pytest.approx(
        [*place(-1800, 1100)] * 3, abs=3e-4
    )
    assert moved.azimuth_deg.tolist() == pytest.approx([90, 120, 240], abs=2)
    assert set(result.stations[HOSTILE_NAME]) == {HOSTILE_NAME}


def test_sites_are_added_copied_switched_off_and_deleted(page):
    def count():
        return page.evaluate("covmap.store.state.stations.filter(({ isOff }) => !isOff).length")

    for button, spot in (("#add", place(0, 1500)), ("#copy", place(1500, -1200))):
        page.click(button)
        page.mouse.click(*on_screen(page, *spot))
        settle(page)
    expect(page.locator("#inspector h2")).to_have_text("New 2")
    assert count() == 15
    page.click("#switch")
    expect(page.locator("#switch")).to_have_text("Switch on")
    assert count() == 12
    page.mouse.click(*on_screen(page, *place(0, -1500)))
    assert page.title() == page.text_content("#inspector h2") == HOSTILE_NAME
    page.click("#delete")
    settle(page)
    assert count() == 9
    page.keyboard.press("Control+z")
    settle(page)
    page.click("#redo")
    settle(page)
    assert count() == 9


def test_the_form_and_the_table_edit_sort_and_show_faults_at_the_field(page):
    page.mouse.click(*on_screen(page, *place(1200, 300)))
    field(page, "height_m").fill("-3")
    page.keyboard.press("Enter")
    expect(page.locator("#inspector [name=height_m] + .fault")).to_contain_text("out of range")
    assert page.is_disabled("#undo")
    field(page, "height_m").fill("55")
    page.keyboard.press("Tab")
    settle(page)
    assert page.evaluate("document.activeElement.name") == "azimuth_deg"
    page.click("#list")
    for _ in range(2):
        page.click("#table th button:text-is('Height, m')")
    first = page.locator("#table tbody tr").first
    assert first.locator("[name=id]").input_value() == "B-0"
    first.locator("[name=downtilt_deg]").fill("4,5")
    page.keyboard.press("Enter")
    expect(field(page, "downtilt_deg")).to_have_value("4.5")
    assert HOSTILE_NAME in page.locator("#table th").all_text_contents()


def test_a_click_lists_the_cells_and_draws_a_path_that_the_map_follows(page, project_config):
    page.mouse.click(*on_screen(page, *place(-1000, 1100)))
    page.wait_for_selector("#readout li")
    spot = tuple(map(float, page.text_content("#readout b").split(",")))
    strongest = (
        covmap.predict(project_config, [spot])
        .query("distance_km < 2.5")
        .sort_values("rsrp_dbm")
        .iloc[-1]
    )
    name, level = page.locator("#readout li").first.locator("span").all_text_contents()
    assert (name, float(level.split()[1])) == (
        strongest.station,
        pytest.approx(strongest.rsrp_dbm, abs=3),
    )
    page.click("#readout li")
    expect(page.locator("#profile b")).to_contain_text(f"{strongest.distance_km:.2f} km")
    box = page.locator("#profile svg").bounding_box()
    page.mouse.move(box["x"] + 5, box["y"] + 50)
    assert middle(page.locator("path.on-path")) == pytest.approx(
        on_screen(page, *place(-1200, 0)), abs=2
    )


def choose_site_b(page):
    page.mouse.click(*on_screen(page, *place(1200, 300)))


def test_a_latitude_moves_the_site_and_the_keys_cancel_and_undo(page):
    page.focus(".grip[title=B]")
    page.keyboard.press("Enter")
    before = given(page, "lat")
    enter(page, "#inspector [name=lat]", "46.01")
    assert given(page, "lat") == before | dict.fromkeys(("B-0", "B-1", "B-2"), 46.01)
    page.keyboard.press("Control+z")
    settle(page)
    assert given(page, "lat") == before

    field(page, "height_m").fill("99")
    page.keyboard.press("Escape")
    page.keyboard.press("Tab")
    settle(page)
    assert (given(page, "height_m")["B-0"], page.is_visible("#inspector")) == (None, True)
    enter(page, "#inspector [name=azimuth_deg]", "0,120")
    expect(page.locator("#inspector [name=azimuth_deg] + .fault")).to_contain_text(
        "several sectors"
    )
    assert given(page, "azimuth_deg")["B-0"] == 0


def test_many_cells_are_chosen_on_the_map_or_in_the_table_and_change_together(page):
    page.click("#select")
    drag(page, on_screen(page, *place(-1800, 900)), on_screen(page, *place(1800, -600)))
    expect(page.locator("#inspector h2")).to_have_text("6 cells on 2 sites")
    enter(page, "#inspector [name=downtilt_deg]", "3")
    assert list(given(page, "downtilt_deg").values()) == [3] * 6 + [None] * 3
    page.click("#deselect")
    page.click("#list")
    page.fill("#search", "B-")
    page.check("#table thead .tick")
    enter(page, "#inspector [name=azimuth_deg]", "-=10")
    assert list(given(page, "azimuth_deg").values())[2:7] == [240, 350, 110, 230, 0]


def test_the_table_has_results_and_clashes_and_a_cell_its_neighbours(page, project_config):
    choose_site_b(page)
    page.click("#cells button:text-is('Whole site')")
    page.click("#list")
    for name in ("A-1", "B-2"):
        enter(page, f"#table tr:has([name=id][value='{name}']) [name=pci]", "7")
    row = page.locator("#table tr:has([name=id][value='A-1'])")
    expect(row.locator(".clashes")).to_contain_text("same PCI as B-2", timeout=60_000)
    people = covmap.run(project_config).cells.set_index("id").people_covered["A-1"]
    assert row.locator(".people_covered").text_content() == f"{people:,.0f}"
    row.locator(".people_covered").click()
    page.wait_for_selector("#neighbours button")
    listed = covmap.plan_pci(project_config).neighbours.query("station == 'A-1'").neighbour
    assert page.locator("#neighbours button").all_text_contents() == listed.tolist()


def test_a_pattern_is_chosen_from_the_folder_and_drawn(page, project_config):
    cut_db = [min(abs((degrees + 180) % 360 - 180), 30) for degrees in range(360)]
    cut = [f"{degrees} {db}" for degrees, db in enumerate(cut_db)]
    lines = ["NAME Pencil", "GAIN 21 dBi", "HORIZONTAL 360", *cut, "VERTICAL 360", *cut]
    project_config.with_name("pencil.msi").write_text("\n".join(lines), "utf-8")
    page.reload()
    page.wait_for_selector("body[data-drawn]")
    choose_site_b(page)
    page.select_option("#inspector [name=pattern]", "pencil.msi")
    expect(page.locator("#antenna")).to_contain_text("21.0 dBi")
    points = page.locator("#antenna polygon").first.get_attribute("points").split()
    lengths = [abs(complex(*map(float, point.split(",")))) for point in points]
    assert lengths[15] == pytest.approx(lengths[0] / 2, rel=0.02)  # 15 of the plot's 30 dB


def test_the_ruler_measures(page):
    page.click("#ruler")
    for spot in (place(-1000, 1000), place(1000, 1000)):
        page.mouse.click(*on_screen(page, *spot))
    km, _, bearing = page.text_content(".measure").split()
    assert (float(km), bearing) == (pytest.approx(2, abs=0.03), "90°")


def test_a_sheets_columns_are_corrected_before_the_import(page, tmp_path):
    sheet = tmp_path / "more.csv"
    sheet.write_text("Cell,Lat,Lon,Pole,Power\nX,46.01,8.01,100,20\nY,46.012,8.0,50,40\n", "utf-8")
    drop(page, sheet)
    expect(page.locator("#doubts")).to_contain_text("does not say its unit")
    assert page.is_disabled("#take")
    page.get_by_label("Meaning of Power").select_option(label="Power, W")
    page.wait_for_selector("#take:enabled")
    page.get_by_label("Meaning of Pole").select_option(label="Height, m")
    page.get_by_label("Unit of Pole").select_option("ft")
    expect(page.locator("#columns")).to_contain_text("converted from ft")
    page.click("#take")
    page.wait_for_selector("#sheet", state="hidden")
    assert (given(page, "height_m")["X"], given(page, "power_w")["Y"]) == (30.48, 40)


def test_two_scenarios_are_kept_and_compared(page):
    figures = []
    for name, eirp_dbm in (("Weak", "30"), ("Strong", "66")):
        choose_site_b(page)
        enter(page, "#inspector [name=eirp_dbm]", eirp_dbm)
        figures.append(f"{figure(page, 'covered_km2'):.1f}")
        page.click("[data-panel=scenarios]")
        page.click("#keep")
        enter(page, "#name", name)
    page.select_option("#from", label="Weak")
    page.select_option("#to", label="Strong")
    page.click("#compare")
    page.wait_for_selector("body[data-drawn*=difference]")
    assert page.locator("#compared td").all_text_contents()[:3] == ["km² covered", *figures]
    page.click("#kept li:has-text('Weak') button:text-is('Open')")
    settle(page)
    assert f"{figure(page, 'covered_km2'):.1f}" == figures[0] != figures[1]


def test_on_a_phone_the_form_leaves_the_site_in_view(editor):
    with opened(editor.url, **PHONE) as page:
        page.tap(".grip[title=B]")
        form = page.locator("#inspector").bounding_box()
        assert form["y"] > 0.5 * PHONE["viewport"]["height"]
        assert 60 < middle(page.locator(".grip.chosen"))[1] < form["y"] - 30
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]
