"""Draw every picture of the manual: ``python examples/pictures.py docs/images``.

Names after the folder choose some of them: gallery, plots, csa, attributes, report, raster. All need the extra `viz`.
The report's screenshots also need Chromium or Chrome on the PATH, and the raster needs the extra `brainpy`.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import brainunit as u
import numpy as np
from gallery import draw_gallery
from matplotlib.figure import Figure

import braincfg
from braincfg import conn, csa, init, viz

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
BROWSER_FLAGS = (
    "--headless --hide-scrollbars --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


def gallery(folder):
    draw_gallery(folder / "gallery")


def plots(folder):
    """One panel for each plot of `braincfg.viz`."""
    weight, delay = init.LogNormal("1 nS", "0.4 nS"), init.TruncatedNormal("1.5 ms", "0.75 ms", low="0.1 ms")
    rule = conn.FixedProb(0.05, weight=weight, delay=delay, seed=1)
    result = rule(2000)
    sheet = braincfg.compose("sheet", ["seed=1"]).build()
    coba = braincfg.compose("coba", ["seed=1"]).build()

    figure = Figure(figsize=(14, 6.6), layout="constrained")
    above, below = figure.subplots(2, 4)
    viz.plot_matrix(conn.SmallWorld(6, 0.15, seed=1)(60), ax=above[0])
    viz.plot_degrees(result, rule=rule, ax=above[1])
    viz.plot_weights(result, rule=rule, ax=above[2])
    viz.plot_delays(result, rule=rule, ax=above[3])
    viz.plot_matrix(coba, bins=50, ax=below[0])
    viz.plot_distance(sheet, "E_to_E", ax=below[1])
    viz.plot_targets(sheet, "E_to_E", ax=below[2])
    viz.plot_populations(braincfg.compose("brunel"), ax=below[3])
    figure.savefig(folder / "plots.png", dpi=85)


def csa_example(folder):
    """Example 3.1 of the manual of the Connection-Set Algebra, as docs/csa.md writes it."""
    csa.seed(1)
    e, i, g = csa.ival(0, 599), csa.ival(600, 899), csa.random2d(900)
    d = csa.euclidMetric2d(g)
    g_e, g_i = csa.gaussian(0.1, 0.3) * d, csa.gaussian(0.2, 0.3) * d
    excitation = csa.cross(e, e + i) * csa.cset(csa.random * g_e, g_e, d)
    inhibition = csa.cross(i, e + i) * csa.cset(csa.random * g_i, -g_i, d)
    sources = [g.inverse(0.33, 0.5, e), g.inverse(0.67, 0.5, i)]

    figure = Figure(figsize=(5.6, 4.2), layout="compressed")
    csa.gplotsel2d(g, excitation + inhibition, sources, value=0, range=[-1, 1], ax=figure.subplots())
    figure.savefig(folder / "csa_gaussian.png", dpi=90)


def attributes(folder):
    """The three shipped circuits that docs/attributes.md describes."""
    sheet = braincfg.compose("tuned_sheet", ["seed=1"]).build()
    cells, result = sheet.populations["cells"], sheet["like_to_like"]
    places, theta = cells.positions.to_decimal(u.um), cells.attributes["theta"].to_decimal(u.degree)
    excitatory = np.flatnonzero(cells.attributes["kind"] == "E")
    source = excitatory[np.argmin(np.abs(places[excitatory] - 500).sum(axis=1) + np.abs(theta[excitatory] - 90))]
    targets = result.post_indices[result.pre_indices == source]

    figure = Figure(figsize=(14, 3.5), layout="constrained")
    near, tuning, sudoku, synfire = figure.subplots(1, 4)
    for chosen, color, width in ((excitatory, "0.85", 0.002), (targets, "C0", 0.006), ([source], "C3", 0.012)):
        angles = np.deg2rad(theta[chosen])
        bars = {"pivot": "mid", "headwidth": 1, "headlength": 0, "headaxislength": 0, "scale": 25}
        near.quiver(*places[chosen].T, np.cos(angles), np.sin(angles), color=color, width=width, **bars)
    near.set(title="tuned_sheet: one cell's targets", xlim=(250, 750), ylim=(250, 750), xlabel="µm", aspect=1)
    apart = (theta[result.post_indices] - theta[result.pre_indices] + 90) % 180 - 90
    tuning.hist(apart, bins=36, range=(-90, 90))
    tuning.set(title="tuned_sheet: like to like", xlabel="difference in orientation (°)", ylabel="synapses")
    viz.plot_matrix(braincfg.compose("sudoku").build()["constraints"], bins=243, ax=sudoku).set_title("sudoku")
    chain = braincfg.compose("synfire", ["circuit.pools=8"]).build()
    viz.plot_matrix(chain.to_global(), ax=synfire).set_title("synfire, with 8 pools")
    figure.savefig(folder / "attributes.png", dpi=85)


def screenshot(html, path, height):
    browser = next(filter(None, map(shutil.which, BROWSERS)), None)
    if browser is None:
        sys.exit(f"The report's screenshots need one of {', '.join(BROWSERS)} on the PATH.")
    with tempfile.TemporaryDirectory() as scratch:
        page = Path(scratch, "page.html")
        page.write_text(html, "utf-8")
        flags = [*BROWSER_FLAGS.split(), f"--user-data-dir={scratch}/profile", f"--window-size=1400,{height}"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            flags.append("--no-sandbox")  # Chromium does not start as root without it
        subprocess.run([browser, *flags, f"--screenshot={path}", page.as_uri()], check=True, capture_output=True)


def report(folder):
    """The top of the report on a scaled microcircuit, and the start of its section on projections."""
    network = braincfg.compose("microcircuit", ["circuit.n_scale=0.2", "circuit.k_scale=0.25"]).build()
    with tempfile.TemporaryDirectory() as scratch:
        html = viz.report(network, scratch).read_text("utf-8")
    screenshot(html, folder / "report.png", 1200)
    projections = html[: html.index("<h1>")] + html[html.index('<h2 id="Projections">') :]
    screenshot(projections, folder / "report-projections.png", 545)


def raster(folder):
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run(
            [sys.executable, Path(__file__).resolve().parent / "simulate/microcircuit.py"], cwd=scratch, check=True
        )
        shutil.copy(Path(scratch, "microcircuit.png"), folder / "microcircuit_raster.png")


PICTURES = {
    "gallery": gallery,
    "plots": plots,
    "csa": csa_example,
    "attributes": attributes,
    "report": report,
    "raster": raster,
}

if __name__ == "__main__":
    destination, *names = sys.argv[1:] or ["images"]
    if unknown := set(names) - set(PICTURES):
        sys.exit(f"There is no picture {unknown.pop()!r}. Choose from {', '.join(PICTURES)}.")
    Path(destination).mkdir(parents=True, exist_ok=True)
    for name in names or PICTURES:
        PICTURES[name](Path(destination).resolve())
