"""Photograph the top of a plan's report for the README. Needs Chromium on the PATH."""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from experiments import RESULTS

WIDTH = 1400  # pixels


def main(report: Path) -> None:
    chromium = shutil.which("chromium") or sys.exit("Chromium is not on the PATH")
    flags = ["--enable-unsafe-swiftshader", "--disable-background-networking"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        page = browser.new_page(viewport={"width": WIDTH, "height": 900})
        page.goto(report.resolve().as_uri())
        page.wait_for_selector("body[data-ready]")
        bottom = page.evaluate("document.getElementById('stage').getBoundingClientRect().bottom")
        clip = {"x": 0, "y": 0, "width": WIDTH, "height": bottom + 6}
        page.screenshot(path=RESULTS / "illustrations/report.png", clip=clip, full_page=True)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "plans/town/report.html"))
