"""One Chromium for all the tests of a file."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE = 90  # s


@pytest.fixture(scope="module")
def window():
    """It lasts no longer than the file's tests, since Playwright keeps an event loop running meanwhile."""
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("chromium is not installed")
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        window = browser.new_context(viewport={"width": 1280, "height": 800})
        window.set_default_timeout(1000 * PATIENCE)
        window.new_page()  # keeps the window open between the tests
        yield window
        browser.close()


@pytest.fixture
def page(window):
    page = window.new_page()
    page.errors = []
    page.on("console", lambda line: line.type == "error" and page.errors.append(line.text))
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    yield page
    page.close()
    window.clear_cookies()
