"""The system's Chromium, for the tests that open reports."""

import shutil

import pytest

SERIOUS = ("error", "warning", "trace")  # plotly.js reports trouble as a trace


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("no chromium on the PATH; .ci/run installs it")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=path, args=["--disable-gpu"])
        yield launched
        launched.close()


@pytest.fixture
def opened(browser):
    """Opens the report in a folder, offline. The test fails if the page complains, or asks for anything but itself."""
    context, faults = browser.new_context(offline=True, viewport={"width": 1100, "height": 800}), []

    def open_report(folder):
        address, page = (folder / "report.html").as_uri(), context.new_page()
        page.on("console", lambda message: message.type in SERIOUS and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda one: one.url == address or one.url.startswith("data:") or faults.append(one.url))
        page.goto(address)
        return page

    yield open_report
    context.close()
    assert not faults
