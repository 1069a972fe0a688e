import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.conftest import skip_unless

_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")  # Playwright's event loop must end before other tests start theirs
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    skip_unless(chromium, "needs chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=_OFFLINE)


@pytest.fixture
def visit(browser):
    """Opens a file. Whatever a test does on the page, it must fetch nothing and report no error."""
    pages, troubles = [], []

    def visit(path, **settings):
        page, own = browser.new_page(**settings), (path.as_uri(), "data:")
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda trouble: troubles.append(trouble))
        page.on("request", lambda r: r.url.startswith(own) or troubles.append(r.url))
        page.goto(own[0])
        pages.append(page)
        return page

    yield visit
    for page in pages:
        page.close()
    assert not troubles
