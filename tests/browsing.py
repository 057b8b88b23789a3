"""Driving the editor in real Chromium, with every request beyond loopback blocked."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

PHONE = {"viewport": {"width": 390, "height": 780}, "has_touch": True}


@contextmanager
def opened(url, **device):
    faults = []
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        context = browser.new_context(**device or {"viewport": {"width": 1400, "height": 900}})
        context.set_default_timeout(120_000)
        context.route(
            lambda asked: not asked.startswith("http://127.0.0.1:"),
            lambda route: (faults.append(route.request.url), route.abort()),
        )
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.goto(url)
        page.wait_for_function("() => window.covmap")
        yield page
    assert faults == []


def enter(page, selector, text):
    page.fill(selector, text)
    page.keyboard.press("Enter")
    settle(page)


def drop(page, path):
    """As from a file manager."""
    transfer = page.evaluate_handle(
        """([name, bytes]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([new Uint8Array(bytes)], name));
            return transfer;
        }""",
        [path.name, list(path.read_bytes())],
    )
    page.dispatch_event("#map", "drop", {"dataTransfer": transfer})


def add_file(page, selector, path):
    with page.expect_file_chooser() as chooser:
        page.select_option(selector, label="Add a file…")
    chooser.value.set_files(path)
    page.wait_for_function(
        "([selector, name]) => document.querySelector(selector).value.endsWith(name)",
        arg=[selector, path.name],
    )
    settle(page)


def given(page, name):
    """A field of each station, by id."""
    stations = page.evaluate("covmap.store.state.stations")
    return {station["id"]: station["given"].get(name) for station in stations}


def settle(page):
    page.wait_for_selector("body:not(.busy)")


def on_screen(page, lat, lon):
    point = page.evaluate("place => covmap.map.latLngToContainerPoint(place)", [lat, lon])
    return point["x"], point["y"]


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()
    settle(page)


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def figure(page, name):
    return float(
        page.locator(f"[data-name={name}] b").evaluate("b => b.firstChild.data").replace(",", "")
    )


def field(page, name):
    return page.locator(f"#inspector input[name={name}]")
