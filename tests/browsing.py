"""A real browser with no network, for the pages that rbdo writes."""

import io
import shutil
from contextlib import contextmanager

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

FLAGS = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


@contextmanager
def chromium():
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=[*FLAGS.split(), "--disable-sync"])


@contextmanager
def opened(browser, path, width=1280, **options):
    """The drawn page. Leaving the block fails if it logged an error, opened a dialogue or asked for another file."""
    context, faults = browser.new_context(viewport={"width": width, "height": 900}, offline=True, **options), []
    page, address = context.new_page(), path.resolve().as_uri()
    page.on("console", lambda message: faults.extend([message.text] * (message.type == "error")))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append(f"dialogue: {dialog.message}"), dialog.dismiss()))
    page.on("request", lambda asked: faults.extend([asked.url] * (not asked.url.startswith((address, "data", "blob")))))
    page.set_default_timeout(120_000)
    try:
        page.goto(address)
        page.wait_for_selector("body.drawn")
        yield page
    finally:
        context.close()
    assert not faults, faults


def drawn_plots(page):
    """For each plot, how many pixels have a colour, leaving out its legend and colour bar. Axes and text are grey."""
    found = {}
    for plot in page.locator(".rbdo-plot").all():
        picture = plot.screenshot(style=".legend, .colorbar, .modebar, text { visibility: hidden !important }")
        pixels = np.array(Image.open(io.BytesIO(picture)).convert("RGB"))
        found[plot.get_attribute("id")] = int((np.ptp(pixels, axis=2) > 60).sum())
    return found
