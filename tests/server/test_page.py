"""The page in headless Chromium, from upload to download."""

import os
import re
import shutil

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright

from service import MEMBER, Service, member_beta, member_with

FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
PATIENCE = 45_000  # milliseconds: a worker that starts on a busy machine, with room to spare
MARKUP = "<img src=x onerror=alert(1)>"
STUDY = (
    MEMBER.replace("One member", f"One member {MARKUP}")
    + '[structures.place]\nfile = "places.csv"\n[structures.copy]\nvalues = [1, 2]\n'
)


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        assert os.environ.get("CI", "").lower() != "true", "CI must have a browser: run .ci/browser"
        pytest.skip("the test of the page needs Chromium or Chrome on the PATH")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def page(browser):
    """A page on which no script may fail, and which may ask for nothing but loopback."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 720}), []
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", faults.append)
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    page.on("request", lambda asked: "http://127.0.0.1:" in asked.url or faults.append(asked.url))
    yield page
    page.close()
    assert not faults


def _upload(page, **texts):
    files = [
        {"name": name, "mimeType": "text/plain", "buffer": text.encode()} for name, text in texts.items()
    ]
    page.locator("#files").set_input_files(files)


def _press(page, name, role="button"):
    """Use a control by keyboard."""
    page.get_by_role(role, name=name, exact=True).press("Enter")


def _download(page, button):
    with page.expect_download() as download:
        _press(page, button)
    download.value.save_as(name := download.value.suggested_filename)
    return name, [cell for row in openpyxl.load_workbook(name).worksheets[0].values for cell in row]


def test_from_upload_to_download(page, service):
    places = f"name\nnorth\n{MARKUP}\n"
    page.goto(service.url)
    _upload(page, **{"study.toml": STUDY.replace('"normal"', '"normall"', 1), "places.csv": places})
    _press(page, "Run")
    expect(page.get_by_role("alert").locator("code")).to_have_text("study.toml: variables.R")
    expect(page.get_by_role("alert")).to_contain_text('Did you mean "normal"?')

    _press(page, "Change and run again", "link")
    _upload(page, **{"study.toml": STUDY, "places.csv": places})
    _press(page, "Run")
    expect(page.get_by_role("heading", level=1)).to_have_text(f"One member {MARKUP}")
    expect(page.locator("tr.proposed")).to_contain_text("3.800")
    expect(page.locator("svg.chart").first).to_be_visible()
    name, cells = _download(page, "Download workbook")
    assert name == "study-run.xlsx" and f"One member {MARKUP}" in cells

    _press(page, "What if", "link")
    mean, material = page.locator(".tile b").first, page.locator(".tile b").last
    expect(mean).to_have_text("3.80")
    _press(page, "Today")
    expect(mean).to_have_text(f"{member_beta(1.5):.2f}")
    for _ in range(3):
        page.get_by_role("slider", name="gS").press("ArrowRight")
    expect(mean).to_have_text(f"{member_beta(1.65):.2f}")
    expect(material).to_have_text("+10.0 %")
    expect(page.get_by_text("Interpolated")).to_be_visible()
    expect(page.locator(".groups")).to_contain_text(MARKUP)
    expect(page.locator(".worst")).to_contain_text(MARKUP)
    assert page.locator("main img").count() == 0
    _press(page, "Rounded")
    expect(page.get_by_label("gS, as a number")).to_have_value("1.75")  # β is 3.8 at 1.7523
    page.get_by_label("gS, as a number").fill("0")
    expect(page.locator(".notice")).to_contain_text("no size")
    expect(mean).to_have_text("–")
    page.get_by_label("gS, as a number").fill("2,1")
    expect(page).to_have_url(re.compile(r"/what-if\?gS=2\.1$"))
    page.reload()
    expect(mean).to_have_text(f"{member_beta(2.1):.2f}")
    name, cells = _download(page, "Export as a full report")
    assert name == "study-what_if.xlsx" and 2.1 in cells and pytest.approx(member_beta(2.1), 1e-5) in cells

    _press(page, "Past runs", "link")
    for k in range(2):
        page.get_by_role("checkbox").nth(k).press("Space")
    _press(page, "Compare the two")
    expect(page.get_by_role("row", name="Mean β").first).to_contain_text(f"+{member_beta(2.1) - 3.8:.2f}")
    assert page.locator("main img").count() == 0


@pytest.mark.slow
def test_a_run_shows_its_progress_and_is_cancelled_and_deleted(page, service):
    page.goto(service.url)
    _upload(page, **{"study.toml": member_with("waits")})
    page.get_by_label("Name of this run").fill("Endless")
    _press(page, "Run")
    expect(page.get_by_role("progressbar", name="Reading the study")).to_be_visible()
    _press(page, "Cancel")
    expect(page.get_by_text("This run was cancelled.")).to_be_visible()
    _press(page, "Past runs", "link")
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("row", name="Endless").get_by_role("button", name="Delete").click()
    expect(page.get_by_role("row", name="Endless")).to_have_count(0)


@pytest.mark.slow
def test_the_eurocode_set_behind_a_token(page, tmp_path):
    with Service(tmp_path / "data", "--token", "a-token-for-this-test") as service:
        page.goto(service.url)
        expect(page.get_by_text("This service needs a token.")).to_be_visible()
        page.goto(service.link)
        _press(page, "Run")
        expect(page.get_by_role("row", name="gQ")).to_contain_text("1.7499", timeout=5 * PATIENCE)
        assert "token" not in page.url and _download(page, "Download workbook")[0] == "eurocode-run.xlsx"

        _press(page, "Tables", "link")
        page.get_by_role("combobox", name="Table").select_option(label="Structures")
        _press(page, "β today")
        expect(page.locator("tbody tr").first).to_contain_text("rebar / snow / aQ=0.7 / aG=1")

        _press(page, "What if", "link")
        _press(page, "Today")
        expect(page.locator(".tile b").first).to_have_text("3.74")
        assert page.evaluate("document.documentElement.scrollHeight") <= 720, "it must fit a projector"
