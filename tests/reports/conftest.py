import shutil

import pytest


@pytest.fixture
def browse():
    """Open a page in Chromium, which must fit the width, raise no error and request nothing."""
    names = ["chromium", "chromium-browser", "google-chrome"]
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    problems = []
    with sync_playwright() as driver:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        chromium = driver.chromium.launch(executable_path=program, args=quiet)

        def open_page(path, width, **options):
            address = path.resolve().as_uri()
            page = chromium.new_page(
                viewport={"width": width, "height": 800}, offline=True, **options
            )
            page.on("console", lambda message: problems.append(message.text))
            page.on("pageerror", problems.append)
            page.on(
                "request", lambda r: r.url.startswith((address, "data:")) or problems.append(r.url)
            )
            page.goto(address)
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            return page

        yield open_page
    assert problems == []
