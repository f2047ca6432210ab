"""The page in Chromium, worked as a surveyor would."""

import csv
import io
import os
import shutil
from pathlib import Path

import pytest
from PIL import Image
from playwright.sync_api import expect

from tools.bench.office import chromium, office

SLOW_MS = 120_000  # the first simulator is fetched, and the tests share the processor


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("needs Chromium on the PATH")
    expect.set_options(timeout=SLOW_MS / 2)
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, tmp_path):
    """A fresh office. The page may fetch nothing from elsewhere, and may raise no error."""
    faults = []
    with (
        office(tmp_path) as address,
        browser.new_page(viewport={"width": 1280, "height": 720}) as page,
    ):
        page.route(
            lambda url: not url.startswith(address),
            lambda route: (faults.append(route.request.url), route.abort()),
        )
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.set_default_timeout(SLOW_MS)
        page.goto(address)
        yield page
        assert faults == []


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()
    page.wait_for_selector("body:not(.busy)")


def go(page, step):
    page.locator("nav").get_by_role("link", name=step).click()


def saved(page, name):
    with page.expect_download() as download:
        click(page, name)
    return download.value.suggested_filename, download.value.path().read_bytes()


def drop(page, path):
    page.wait_for_selector("#panel .card")
    transfer = page.evaluate_handle(
        """([name, text]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([text], name));
            return transfer;
        }""",
        [path.name, path.read_text()],
    )
    page.dispatch_event("#stage", "drop", {"dataTransfer": transfer})


def flagged_ring(page):
    """Where the map's orange ring is."""
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    pixels = picture.load()
    ring = [
        (x, y) for x in range(620, 1280) for y in range(60, 640) if pixels[x, y] == (224, 108, 0)
    ]
    return [sum(axis) / len(ring) for axis in zip(*ring, strict=True)]


def test_from_an_ambiguous_file_to_a_stored_point(page, folder, nairobi, run_shown):
    rows = list(csv.reader((nairobi / "control_points.csv").read_text().splitlines()))[1:]
    rows = [
        [name, lat, lon, f"{float(h) + 2 * (name == 'V/6'):.4f}", H]
        for name, _, lat, lon, h, H, _ in rows
    ]
    lines = ["Name;Lat;Lon;Height;Height", *(";".join(row).replace(".", ",") for row in rows)]
    (folder / "my marks.csv").write_text("\n".join(lines))
    drop(page, folder / "my marks.csv")
    expect(page.get_by_role("alert")).to_contain_text("a height of unknown kind")
    click(page, "Ellipsoidal height h and orthometric height H")
    expect(page.get_by_label("Meaning of").nth(4)).to_have_value("H")

    page.get_by_role("link", name="Fit a geoid").click()
    expect(page.get_by_text("1 benchmark flagged")).to_be_visible()
    page.wait_for_selector("body:not(.busy)")
    before = page.inner_text("#accuracy")
    page.mouse.click(*flagged_ring(page))
    expect(page.get_by_text(f"was {before}")).to_be_visible()
    page.reload()
    expect(page.get_by_role("button", name="Put back: V/6")).to_be_visible()
    accuracy = page.inner_text("#accuracy")
    command = page.inner_text("#bottom code")
    assert command == "undula fit 'my marks.csv' --columns h=4,H=5 --exclude V/6"
    assert f"Accuracy      {accuracy} RMS" in run_shown(command)
    page.get_by_label("Name", exact=True).fill("site")
    name, model = saved(page, "Save the model")
    run_shown(page.inner_text("#bottom code"))
    assert (name, model) == ("site.geoid", (folder / "site.geoid").read_bytes())

    go(page, "Practice")
    click(page, "Start the simulator")
    page.get_by_label("Stand on").select_option(label="IN37")
    go(page, "Controller")
    click(page, "Upload the model")
    expect(page.get_by_text("site is verified and active.")).to_be_visible()
    heights = run_shown("undula heights site.geoid 'my marks.csv' --columns h=4,H=5")
    expected = next(row for row in csv.DictReader(heights.splitlines()) if row["point"] == "IN37")
    expect(page.locator("#live-height")).to_have_text(expected["orthometric_height"])
    click(page, "Settings")
    page.get_by_label("Averaging time").fill("1")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Saved on the controller.")).to_be_visible()

    go(page, "Practice")
    click(page, "OK")
    page.get_by_role("link", name="Download the points").click()
    expect(page.get_by_text("The controller holds 1 point.")).to_be_visible()
    click(page, "Download the points")
    expect(page.locator("#drawer td").nth(1)).to_have_text(expected["orthometric_height"])
    name, points = saved(page, "Save CSV")
    command = page.inner_text("#bottom code")
    click(page, "Disconnect")
    run_shown(command)
    assert (folder / name).read_bytes() == points
    (stored,) = csv.DictReader(points.decode().splitlines())
    for column in ("ellipsoidal_height", "geoid_height", "orthometric_height"):
        assert stored[column] == expected[column]

    click(page, "Connect to Simulator")
    go(page, "Practice")
    page.get_by_role("combobox", name="Fix").select_option("none")
    screen = page.get_by_role("img", name="The controller's screen")
    expect(screen).to_have_accessible_name("The controller's screen. the receiver has no fix")
    page.get_by_role("combobox", name="Fix").select_option("fixed")
    page.mouse.click(410, 300)
    expect(screen).to_have_accessible_name(
        "The controller's screen. the position is outside the model"
    )


def test_names_stay_text_and_the_keyboard_reaches_everything(page, folder):
    name = "<img src=x onerror=alert(1)>"
    rows = [
        f"{name},36.8,-1.25,-16.8",
        "B,36.9,-1.2,-16.85",
        "C,36.7,-1.3,-16.7",
        "D,36.8,-1.35,-16.7",
    ]
    (folder / "marks.csv").write_text("\n".join(["point,lon,lat,<b>value</b>", *rows]))

    def tab_to(target):
        target.wait_for()
        for _ in range(60):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return
        raise AssertionError(f"the keyboard never reaches {target}")

    with page.expect_file_chooser() as chooser:  # early: Chromium takes a moment to listen
        tab_to(page.locator("#benchmarks-file"))
        page.keyboard.press("Space")
    chooser.value.set_files(folder / "marks.csv")
    expect(page.get_by_role("alert")).to_contain_text("<b>value</b>")
    tab_to(page.get_by_label("Meaning of <b>value</b>"))
    page.get_by_label("Meaning of <b>value</b>").select_option("N")
    expect(page.get_by_text("4 benchmarks")).to_be_visible()
    tab_to(page.get_by_label("Coordinate system"))
    page.keyboard.type("epsg 4326")
    page.get_by_role("button", name="EPSG:4326 ·").wait_for()
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator("#bottom code")).to_contain_text("--crs EPSG:4326")
    for role, label in (
        ("link", "Fit a geoid"),
        ("button", "Residuals"),
        ("button", f"Leave out: {name}"),
    ):
        tab_to(page.get_by_role(role, name=label))
        page.keyboard.press("Enter")
    expect(page.locator(".items strong")).to_have_text(name)
    expect(page.get_by_text("from 3 benchmarks")).to_be_visible()
    assert page.locator("img[src=x], b").count() == 0
    assert page.evaluate("document.documentElement.scrollHeight") == 720


def test_the_picture_of_the_example(page):
    """`make pictures` keeps it for the README."""
    click(page, "Open the Nairobi example")
    go(page, "Fit")
    expect(page.get_by_text("At 5 check points it is")).to_be_visible()
    page.wait_for_selector("body:not(.busy)")
    page.mouse.move(0, 0)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    assert len(picture.crop((700, 200, 1000, 500)).getcolors(90_000)) > 100
    if pictures := os.environ.get("UNDULA_PICTURES"):
        small = picture.quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE)
        small.save(Path(pictures, "office.png"), optimize=True)
