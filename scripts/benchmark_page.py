"""The benchmark part on plan.html."""

import shutil
import statistics
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from measuring import at_the_papers_density, seconds, show
from playwright.sync_api import sync_playwright

from deap_wsn import Scenario, optimize, write_result

PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
STEPS = 10


def page() -> None:
    """Time plan.html for a front of 20 plans with links, in headless Chromium (1366 x 768)."""
    if not (program := shutil.which("chromium")):
        print("Skipped, since it needs chromium.")
        return
    for n in (50, 5000):
        site = at_the_papers_density(n) | {"move_limit": 10, "initial_energy": 50, "comm_range": 30}
        result = optimize(Scenario.random(**site), objectives="coverage,energy,distance", seed=1)
        with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
            write = partial(write_result, result, folder, overwrite=True)
            write(export="html")  # Loads the libraries.
            without, with_page = seconds(write), seconds(partial(write, export="html"))
            show(f"{n} nodes, {len(result.front)} plans: writing it, s", with_page - without)
            show("its size, MB", (file := Path(folder, "plan.html")).stat().st_size / 1e6)
            browser = playwright.chromium.launch(executable_path=program)
            _time_interactions(
                browser.new_page(viewport={"width": 1366, "height": 768}, offline=True), file
            )


def _time_interactions(tab: Any, file: Path) -> None:
    """Time opening the page, choosing another plan, hovering over the map and dragging it."""

    def until_painted(action: Any, shown: int) -> float:
        def job() -> None:
            action()
            tab.wait_for_selector(f"body[data-shown='{shown} after']")
            tab.evaluate(PAINTED)

        return seconds(job)

    def time_mouse_moves() -> float:
        moves = (partial(tab.mouse.move, 400 + 5 * step, 400) for step in range(STEPS))
        return statistics.median(until_painted(move, STEPS) for move in moves)

    show("opening it, s", until_painted(partial(tab.goto, file.as_uri()), 0))
    picks = {i: partial(tab.select_option, "#plan", index=i) for i in range(1, STEPS + 1)}
    show("showing another plan, s", statistics.median(map(until_painted, picks.values(), picks)))
    show("a node's figures, s", time_mouse_moves())
    tab.mouse.down()
    show("a step of dragging the whole map, s", time_mouse_moves())
