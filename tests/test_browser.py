"""JupyterLab and the reports in a real browser. `make test-browser` runs these, and leaves pictures in screenshots/."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest
from designs import HOSTILE

import windfarm as wf
from windfarm.cli import main

pytestmark = pytest.mark.browser

ROOT = Path(__file__).resolve().parents[1]
SCREENSHOTS = ROOT / "screenshots"
PATIENCE_MS = 60_000
COMPILING_MS = 300_000
OFFLINE_CHROMIUM = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
)
PRIVATE_LAB = (
    *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", "--LabApp.news_url=None"),
    *("--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate", "--LabApp.extension_manager=readonly"),
)
COUNT_FRAMES = """image => {
    window.frames_seen = new Set();
    image.addEventListener("load", () => window.frames_seen.add(image.src));
}"""
CRAMPED_TABLES = """tables => tables.filter(table => {
    const box = table.parentElement, scrolls = getComputedStyle(box).overflowX === "auto";
    const tiny = parseFloat(getComputedStyle(table).fontSize) < 12;
    return tiny || (table.offsetWidth > box.clientWidth && !scrolls);
}).length"""


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    names = (os.environ.get("CHROMIUM") or "chromium", "chromium-browser", "google-chrome")
    executable = next(filter(None, map(shutil.which, names)), None)
    assert executable, "install Chromium, or set CHROMIUM to its path"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=OFFLINE_CHROMIUM)


@pytest.fixture
def page(browser, request):
    with browser.new_context(viewport={"width": 1400, "height": 1100}) as context:
        context.set_default_timeout(PATIENCE_MS)
        failures = request.session.testsfailed
        yield (page := context.new_page())
        if request.session.testsfailed > failures:
            photograph(page, f"failed-{request.node.name}")


@pytest.fixture
def lab(tmp_path):
    """The address of the explorer in a JupyterLab of its own, which shares no settings with the user's."""
    shutil.copy(ROOT / "notebooks/08_explorer.ipynb", tmp_path)
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | dict.fromkeys(folders, str(tmp_path / ".jupyter"))
    settings = tmp_path / ".jupyter/lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    environment["JUPYTER_TOKEN"] = token = secrets.token_hex()
    server = subprocess.Popen([sys.executable, "-m", "jupyterlab", *PRIVATE_LAB], cwd=tmp_path, env=environment)
    try:
        announcement = tmp_path / f".jupyter/jpserver-{server.pid}.json"
        while not (announcement.exists() and announcement.read_text().endswith("}")):
            assert server.poll() is None, "JupyterLab did not start"
            time.sleep(0.1)
        yield f"{json.loads(announcement.read_text())['url']}lab/tree/08_explorer.ipynb?token={token}"
    finally:
        server.terminate()
        server.wait()


def photograph(page, name, **options):
    page.screenshot(path=SCREENSHOTS / f"{name}.png", **options)


def redrawn(page, selector, action):
    """Do something, and wait until the picture is another."""
    before = page.locator(selector).get_attribute("src")
    action()
    page.wait_for_function(
        "([selector, before]) => { const image = document.querySelector(selector);"
        " return image.src !== before && image.complete && image.naturalWidth > 0 }",
        arg=[selector, before],
    )


def test_the_explorer_runs_a_search_and_redraws_its_map(lab, page):
    page.goto(lab)
    page.get_by_text(re.compile(r"\| Idle")).wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
    page.get_by_text("borssele-1: 55 sites").wait_for()
    run, stop = (page.locator(".jupyter-button", has_text=name) for name in ("Run", "Stop"))

    redrawn(page, ".live-map", lambda: page.get_by_label("Instance", exact=True).select_option("borssele-3"))
    page.get_by_label("Seconds").fill("120")
    page.get_by_label("Seconds").press("Tab")
    page.locator(".live-map").evaluate(COUNT_FRAMES)
    run.click()
    page.wait_for_function("window.frames_seen.size >= 2", timeout=COMPILING_MS)  # a first layout, then a better one
    page.get_by_text("Searching:").wait_for()
    page.locator(".live-map").scroll_into_view_if_needed()
    photograph(page, "explorer-searching")
    stop.click()
    page.get_by_text("Finished run 1: borssele-3").wait_for()

    page.get_by_label("Method", exact=True).select_option("the paper's")
    run.click()
    page.get_by_text("Finished run 2: borssele-3").wait_for(timeout=COMPILING_MS)
    page.get_by_role("tab", name="Compare").click()
    page.locator(".trace").last.scroll_into_view_if_needed()
    assert page.locator(".widget-html tbody tr").count() == 2
    photograph(page, "explorer-compare")

    page.get_by_role("tab", name="Wakes").click()
    redrawn(page, ".wake-field", lambda: page.locator(".noUi-base").first.click(position={"x": 30, "y": 2}))
    page.locator(".wake-field").scroll_into_view_if_needed()
    photograph(page, "explorer-wakes")

    page.get_by_role("tab", name="Layout").click()
    page.get_by_label("Instance", exact=True).select_option("Example, two types")
    page.get_by_label("Method", exact=True).select_option("optimise")
    for label, text in (("Total MW", "200"), ("Seconds", "3")):
        page.get_by_label(label).fill(text)
        page.get_by_label(label).press("Tab")
    run.click()
    page.get_by_text("Finished run 3: Example, two types").wait_for(timeout=COMPILING_MS)
    page.locator(".live-map").scroll_into_view_if_needed()
    photograph(page, "explorer-types")
    page.get_by_role("tab", name="Compare").click()
    cells = page.locator(".widget-html tbody tr", has_text="Example, two types").locator("td").all_inner_texts()
    (capacity,) = (float(cell.removesuffix(" MW")) for cell in cells if cell.endswith(" MW"))
    assert capacity <= 200


def check_report(page, report, name):
    """Open a report, and check that it is whole without the network, on a desktop and on a phone."""
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))  # such as a request that was blocked
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.goto(report.as_uri(), wait_until="networkidle")
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
    assert complaints == []
    widths = page.locator("img").evaluate_all("images => images.map(image => image.naturalWidth)")
    assert len(widths) >= 3 and min(widths) > 0
    assert page.locator("table").count() >= 3
    for device, width in (("phone", 420), ("desktop", 1400)):
        page.set_viewport_size({"width": width, "height": 1100})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("table").evaluate_all(CRAMPED_TABLES) == 0
        photograph(page, f"{name}-{device}", full_page=True)
    link = page.locator("nav a").last
    link.click()
    assert page.locator(":target").inner_text().strip() == link.inner_text()


def test_a_design_report_opens_offline_and_keeps_names_as_text(page, tmp_path):
    main(["init", str(tmp_path)])
    farm = wf.load(tmp_path / "farm.toml")
    sites = farm.sites
    names = [f"{HOSTILE[index % len(HOSTILE)]} {index}" for index in range(len(sites))]
    farm = replace(farm, name=HOSTILE[0], sites=wf.Sites(sites.xy, names, sites.foundation_cost, sites.fixed))
    result = wf.optimise(farm, seconds=2, progress=False)
    check_report(page, wf.save(result, tmp_path / "out"), "design-report")
    assert page.locator("script").count() == 0
    assert page.locator("h1").inner_text().startswith(HOSTILE[0])
    assert set(result.layout.sites) <= set(page.locator("td").all_inner_texts())


@pytest.mark.parametrize("kind", ["quick", "committed"])
def test_a_study_report_opens_offline_with_its_formulas(page, tmp_path, kind):
    folder = ROOT / "results" if kind == "committed" else tmp_path
    if kind == "quick":
        assert main(["study", "--quick", "--out", str(folder)]) == 0
    check_report(page, folder / "report.html", f"study-report-{kind}")
    heights = page.locator("main svg").evaluate_all("all => all.map(each => each.getBoundingClientRect().height)")
    assert heights and min(heights) > 0
    assert not re.search(r"\$\$|\\frac|\\sum|\\sqrt", page.locator("main").inner_text())
    page.locator(".formula").first.scroll_into_view_if_needed()
    photograph(page, f"study-report-{kind}-formulas")
