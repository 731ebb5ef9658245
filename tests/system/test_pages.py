"""The status page and the replay report, in headless Chromium: the one on PATH, or $CHROMIUM."""

import json
import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pytest
from playwright.sync_api import Browser, ConsoleMessage, Page, expect, sync_playwright

from harness.deployment import Deployment
from harness.events import ASSIGNMENTS, DEPARTURE, MINUTE, offer, request
from harness.paths import UROAD, clean_environment
from harness.town import TOWN, Town
from harness.waiting import PATIENCE_S, wait_for

expect.set_options(timeout=PATIENCE_S * 1000)

# Reads a copy, since Chromium warns about a canvas that is read again and again.
PAINTED_AREA = """canvas => {
  const { width, height } = canvas;
  const copy = new OffscreenCanvas(width, height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const { data } = copy.getImageData(0, 0, width, height);
  const area = { pixels: 0, left: width, right: 0, top: height, bottom: 0 };
  for (let i = 0; i < width * height; i++) {
    if (data[4 * i + 3] === 0) continue;
    const [x, y] = [i % width, Math.floor(i / width)];
    area.pixels += 1;
    [area.left, area.right] = [Math.min(area.left, x), Math.max(area.right, x)];
    [area.top, area.bottom] = [Math.min(area.top, y), y];
  }
  return area;
}"""


@dataclass(frozen=True)
class Area:
    """How many of a canvas's pixels are painted, and the box around them."""

    pixels: int
    left: int
    right: int
    top: int
    bottom: int


@dataclass
class Tab:
    page: Page
    errors: list[str] = field(default_factory=list)
    requests: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.page.on("console", self._note_message)
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("request", lambda sent: self.requests.append(sent.url))

    def _note_message(self, message: ConsoleMessage) -> None:
        if message.type == "error":
            self.errors.append(message.text)

    def texts(self, selector: str) -> list[str]:
        return self.page.locator(selector).all_text_contents()

    def figure(self, selector: str) -> float:
        return number_in(self.page.inner_text(selector))

    def painted(self, canvas: str) -> Area:
        return Area(**self.page.locator(canvas).evaluate(PAINTED_AREA))

    def wait_for_paint(self, canvas: str, pixels: int = 500) -> Area:
        wait_for(f"paint on {canvas}", lambda: self.painted(canvas).pixels >= pixels)
        return self.painted(canvas)


def number_in(text: str) -> float:
    return float(text.split()[0].replace(",", ""))


@pytest.fixture(scope="module")
def browser() -> Iterator[Browser]:
    chromium = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    if chromium is None:
        pytest.fail("Chromium is not on PATH: install it, or set CHROMIUM to a Chromium or Chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def tab(browser: Browser) -> Iterator[Tab]:
    with browser.new_context(viewport={"width": 1200, "height": 800}) as context:
        yield Tab(context.new_page())


def environment_with_cache_in(folder: Path) -> dict[str, str]:
    return clean_environment() | {"UROAD_CACHE_DIR": str(folder / "cache")}


@pytest.fixture
def demo_url(tmp_path: Path) -> Iterator[str]:
    log_file = tmp_path / "demo.log"
    with log_file.open("wb") as log:
        demo = subprocess.Popen(
            [UROAD, "demo", "--listen", "127.0.0.1:0", "--duration", "60s"],
            env=environment_with_cache_in(tmp_path),
            stdout=subprocess.DEVNULL,
            stderr=log,
        )

    def printed_url() -> re.Match[str] | None:
        assert demo.poll() is None, log_file.read_text()
        return re.search(r"http://127\.0\.0\.1:\d+/", log_file.read_text())

    try:
        yield wait_for("the demo's address", printed_url)[0]
    finally:
        demo.kill()
        demo.wait()


def test_demo_page_draws_the_city_and_its_figures_without_outside_help(tab: Tab, demo_url: str) -> None:
    tab.page.goto(demo_url)
    expect(tab.page.locator("#health")).to_have_text("Live")
    tab.wait_for_paint("#roads", pixels=50_000)
    tab.wait_for_paint("#trips")

    def funnel_with_matches() -> list[float] | None:
        counts = [number_in(text) for text in tab.texts("#funnel b")]
        return counts if counts[-1] > 0 else None

    all_pairs, in_time, within_reach, feasible, matched = wait_for("matches", funnel_with_matches)
    assert all_pairs >= in_time > within_reach >= feasible
    assert tab.figure("#total-matched") >= matched
    expect(tab.page.locator("#stages b")).to_have_text([re.compile(r"^[\d.,]+ [µm]?s$")] * 6)
    for bar in ("#funnel [data-key=road] i", "#stages [data-key=road] i", "#history .area >> nth=0"):
        expect(tab.page.locator(bar)).to_be_visible()

    tab.page.set_viewport_size({"width": 360, "height": 700})
    assert tab.page.evaluate("document.documentElement.scrollWidth") == 360
    assert tab.errors == []
    assert [url for url in tab.requests if not url.startswith(demo_url)] == []


def serve_one_match(deployment: Deployment, tab: Tab) -> str:
    """Opens the page once a driver along the town's south edge has a rider, and returns its address."""
    service = deployment.start()
    deployment.send(offer("driver"), request("rider"))
    deployment.wait_for_outputs(ASSIGNMENTS)
    tab.page.goto(service.url)
    expect(tab.page.locator("#total-matched")).to_have_text("1")
    return service.url


def test_serve_hides_trips_by_default(tab: Tab, deployment: Deployment) -> None:
    url = serve_one_match(deployment, tab)
    tab.wait_for_paint("#roads")

    expect(tab.page.locator("#map-note")).to_contain_text("Trips are hidden")
    assert tab.painted("#trips").pixels == 0
    status = tab.page.request.get(f"{url}/api/status").json()
    assert [region["trips"] for region in status["regions"]] == [[]]
    assert tab.errors == []


def test_serve_draws_a_trip_on_its_roads_when_show_trips_is_set(tab: Tab, deployment: Deployment) -> None:
    deployment.settings["show_trips"] = True
    serve_one_match(deployment, tab)
    town, trip = tab.wait_for_paint("#roads"), tab.wait_for_paint("#trips")

    block = (town.right - town.left) / (TOWN.corners_per_side - 1)
    south_edge = (town.left, town.left + 5 * block, town.bottom, town.bottom)
    assert (trip.left, trip.right, trip.top, trip.bottom) == pytest.approx(south_edge, abs=10)
    assert tab.texts("#match dd:visible") == ["3 km", "0 m", "$3.00"]
    assert tab.errors == []


def test_the_page_draws_a_walk_and_counts_who_waits(tab: Tab, deployment: Deployment) -> None:
    deployment.settings["show_trips"] = True
    tab.page.goto(deployment.start().url)
    walker = request("walker", (1, 1), max_price_cents=400, max_walk_m=1000, at=DEPARTURE - 15 * MINUTE)
    walker["latest_pickup_time"] = DEPARTURE + 10 * MINUTE
    deployment.send(offer("driver"), walker, request("stranded", (7, 7), (7, 6)))
    expect(tab.page.locator("#match-walk")).to_have_text("1 km")
    assert tab.texts("#total-matched, #total-waiting, #total-unmatched") == ["1", "1", "0"]

    town, trip = tab.wait_for_paint("#roads"), tab.wait_for_paint("#trips")
    block = (town.bottom - town.top) / (TOWN.corners_per_side - 1)
    assert trip.top == pytest.approx(town.bottom - block, abs=10)
    assert tab.errors == []


def test_the_page_tells_of_a_failed_reload_and_a_parked_region(tab: Tab, deployment: Deployment) -> None:
    serve_one_match(deployment, tab)
    [service] = deployment.services
    deployment.matching["network"] = deployment.folder / "<b>absent"
    deployment.reload(service)
    expect(tab.page.locator("#problems")).to_contain_text("<b>absent")
    expect(tab.page.locator("#health")).to_have_text("Live")

    deployment.send_bytes("region-events", None, b"\x03of a later format", partition=0)
    expect(tab.page.locator("#problems")).to_contain_text("region default: parked")
    expect(tab.page.locator("#health")).to_have_text("Not ready")

    deployment.send(request("unread"), request("refused", seats=0))
    expect(tab.page.locator("#stream-note")).to_contain_text("lag: default. Dead letters: 1 invalid_field.")
    assert tab.texts("#parked, #dead-letters") == ["1", "1"]
    expect(tab.page.locator("#lag")).to_have_text(re.compile(r"^\d+ events?$"))
    assert tab.errors == []


def test_the_page_draws_a_reloaded_map(tab: Tab, deployment: Deployment) -> None:
    service = deployment.start()
    tab.page.goto(service.url)
    before = tab.wait_for_paint("#roads")
    Town(corners_per_side=24).write(deployment.matching["network"])
    service.reload()
    tab.wait_for_paint("#roads", pixels=int(1.5 * before.pixels))
    assert tab.errors == []


def test_map_zooms_pans_and_returns(tab: Tab, deployment: Deployment) -> None:
    tab.page.goto(deployment.start().url)
    whole = tab.wait_for_paint("#roads")

    def wait_for_left_edge(what: str, left: float) -> None:
        wait_for(what, lambda: tab.painted("#roads").left == pytest.approx(left, abs=3))

    halved = whole.left + (whole.right - whole.left) / 4
    tab.page.get_by_label("Zoom out").click()
    wait_for_left_edge("the town at half its size", halved)

    tab.page.mouse.move(400, 400)
    tab.page.mouse.down()
    tab.page.mouse.move(500, 400)
    tab.page.mouse.up()
    wait_for_left_edge("the town to follow the drag", halved + 100)

    tab.page.keyboard.press("0")
    wait_for_left_edge("the whole town", whole.left)
    assert tab.errors == []


def test_picker_shows_each_region_and_the_page_notices_a_stopped_service(
    tab: Tab, deployment: Deployment
) -> None:
    deployment.add_region("porto", TOWN)
    deployment.add_region("braga", Town(south=41.5))
    service = deployment.start()
    deployment.send(offer("driver"), request("rider"))
    tab.page.goto(service.url)

    for region, matched in (("porto", "1"), ("braga", "0")):
        tab.page.get_by_label("Region").select_option(region)
        expect(tab.page.locator("#total-matched")).to_have_text(matched)
        tab.wait_for_paint("#roads")
        assert f"{service.url}/api/roads?region={region}" in tab.requests
    assert tab.errors == []

    service.kill()
    expect(tab.page.locator("#health")).to_have_text("Disconnected")
    expect(tab.page.get_by_role("alert")).to_contain_text("does not answer")


def run_uroad(folder: Path, *arguments: str) -> None:
    result = subprocess.run(
        [UROAD, *arguments],
        cwd=folder,
        env=environment_with_cache_in(folder),
        capture_output=True,
        text=True,
        timeout=PATIENCE_S,
    )
    assert result.returncode == 0, result.stderr


@pytest.fixture(scope="module")
def simulated(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("simulated")
    run_uroad(folder, "simulate", "--out", ".", "--drivers", "2000", "--riders", "1000")
    return folder


def open_report(
    tab: Tab, folder: Path, *flags: str, network: str = "city", drivers: str = "drivers.csv"
) -> dict[str, Any]:
    """Replays the folder's trips, opens the report, and returns the summary."""
    inputs = ["--network", network, "--drivers", drivers, "--riders", "riders.csv"]
    run_uroad(folder, "replay", *inputs, *flags, "--report", "report.html", "--summary", "summary.json")
    tab.page.goto((folder / "report.html").as_uri())
    summary: dict[str, Any] = json.loads((folder / "summary.json").read_text())
    return summary


def test_report_shows_the_summary_and_plots_it(tab: Tab, simulated: Path) -> None:
    summary = open_report(tab, simulated, "--compare", "hold_until=10m")
    matched = summary["matched"]

    assert 0 < matched < 1000
    assert tab.figure("#matched") == matched
    assert tab.figure("#matched-hindsight") == summary["hindsight"]["matched"]
    assert tab.figure("#detour") == pytest.approx(summary["total_detour_m"] / matched, abs=0.6)
    assert tab.figure("#saved") == pytest.approx(summary["vehicle_km_saved"], abs=0.5)

    for line in ("#outcomes .line.orange", "#outcomes .line.grey", "#waiting .line.blue"):
        assert tab.page.locator(line).evaluate("path => path.getBBox().height") > 10
    for histogram in ("#detours", "#waits"):
        bars = tab.texts(f"{histogram} .bar title")
        assert sum(number_in(title.split(":")[1]) for title in bars) == matched
    reasons = tab.texts("#reasons text[text-anchor=end]")
    assert sum(map(number_in, reasons)) == sum(summary["unmatched"].values()) > 0
    for section in ("#unmatched-map", "#load-change", "#load-without", "#load-with"):
        tab.wait_for_paint(f"{section} canvas")

    tab.page.get_by_label("hold_until=10m").check()
    assert tab.figure("#matched") == summary["compared"][0]["matched"] > matched
    assert tab.page.locator("#outcomes svg").count() == 1

    assert tab.errors == []
    assert tab.requests == [tab.page.url]


def test_report_stays_readable_with_a_mistyped_year(tab: Tab, simulated: Path) -> None:
    header, first, *others = (simulated / "drivers.csv").read_text().splitlines(keepends=True)
    mistyped = re.sub(r"\d{4}(-\d\d-\d\dT)", r"2207\1", first)
    (simulated / "mistyped.csv").write_text("".join([header, mistyped, *others]))
    open_report(tab, simulated, drivers="mistyped.csv")

    assert "2207" in tab.page.inner_text("#outcomes .note")
    ticks = tab.texts("#outcomes text[text-anchor=middle]")
    assert len([tick for tick in ticks if ":" in tick]) >= 3
    assert tab.errors == []


def test_report_survives_having_no_match(tab: Tab, simulated: Path) -> None:
    header = (simulated / "drivers.csv").read_text().splitlines(keepends=True)[0]
    (simulated / "nobody.csv").write_text(header)
    open_report(tab, simulated, drivers="nobody.csv")

    assert tab.figure("#matched") == 0
    assert tab.texts("#detours .empty") == ["No rider was matched."]
    assert tab.page.locator("#reasons .bar").count() > 0
    assert re.findall("NaN|undefined|null|∞", tab.page.inner_text("body")) == []
    assert tab.errors == []


def test_report_keeps_markup_in_a_network_name_as_text(tab: Tab, simulated: Path) -> None:
    # Left unescaped, the first two tags would keep the report's data from ending.
    network = "<!--<script><img src=x onerror=alert(1)>&amp;"
    shutil.copytree(simulated / "city", simulated / network)
    open_report(tab, simulated, network=network)

    assert tab.page.inner_text("#network") == network
    assert tab.page.locator("img").count() == 0
    assert tab.errors == []
