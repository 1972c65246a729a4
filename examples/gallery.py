"""Draw the pictures of the manual's gallery: ``python examples/gallery.py FOLDER``."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from braincfg import conn
from braincfg.init import ExponentialProfile, GaussianProfile

NEURONS, SIDE = 64, 25
CENTRE = SIDE * SIDE // 2
SHEET = np.indices((SIDE, SIDE)).reshape(2, -1).T.astype(float)
EDGE_FILTER = np.array([[1.0, 2, 1], [0, 0, 0], [-1, -2, -1]])

# Shown as a matrix: a row is a source, and a column a target.
MATRICES = {
    "random": [
        conn.FixedProb(0.1),
        conn.FixedPostNum(3),
        conn.FixedPreNum(3),
        conn.FixedTotalNum(300),
        conn.Regular(6),
        conn.ReciprocalProb(0.1, 1.0),
        conn.OutDegrees(np.arange(NEURONS) // 2),
        conn.InDegrees(np.arange(NEURONS) // 2),
    ],
    "regular": [
        conn.One2One(),
        conn.All2All(include_self=False),
        conn.Ring(3),
        conn.IJConn(np.arange(NEURONS), np.arange(NEURONS) * 5 % NEURONS),
    ],
    "models": [
        conn.SmallWorld(6, 0.2),
        conn.ScaleFreeBA(3),
        conn.ScaleFreeBADual(1, 8, 0.7),
        conn.PowerLaw(3, 0.8),
    ],
    "structured": [
        conn.StochasticBlock([[0.5, 0.0], [0.1, 0.9]]),
        conn.ExcitatoryInhibitory(0.75, 0.1, 0.4, exc_weight=1.0, inh_weight=-1.0),
        conn.ModularRandom(4, 0.5, 0.02),
        conn.ModularGeneral([conn.Ring(2), conn.FixedProb(0.5)], conn.FixedProb(0.02)),
        conn.HierarchicalRandom(4, 0.6, 0.1, 0.2),
        conn.CorePeripheryRandom(16, 0.9, 0.2, 0.2, 0.02),
    ],
}
# Shown as the targets of the middle neuron of a sheet.
FIELDS = {
    "distance": [
        conn.GridFour(),
        conn.GridEight(),
        conn.GridN(3),
        conn.GaussianProb(4),
        conn.ProbDist(8, 0.5),
        conn.DistanceDependent(ExponentialProfile(4)),
        conn.FixedPostNumByDistance(40, GaussianProfile(4)),
        conn.FixedPreNumByDistance(40, GaussianProfile(4)),
        conn.ClusteredRandom(0.05, 5, 15),
        conn.RadialPatches(2.5, 4),
    ],
    "fields": [
        conn.GaussianKernel(3),
        conn.GaborKernel(4, 0.15, 0.6),
        conn.DoGKernel(2, 4),
        conn.MexicanHat(2.5),
        conn.SobelKernel(kernel_size=9),
        conn.LaplacianKernel(kernel_size=9),
        conn.Conv2dKernel(np.kron(EDGE_FILTER, np.eye(3)), 15),
        conn.CustomKernel(lambda x, y: x * y, 15),
    ],
}
FRONT_PAGE = [MATRICES["random"][0], MATRICES["models"][0], MATRICES["structured"][2], FIELDS["distance"][3]]


def picture(rule):
    if any(rule is each for rules in FIELDS.values() for each in rules):
        return rule((SIDE, SIDE), (SIDE, SIDE), SHEET, SHEET, seed=1).weight2dense()[CENTRE].reshape(SIDE, SIDE)
    return rule(NEURONS, seed=1).weight2dense()


def draw(rules, path, columns=4):
    rows = -(-len(rules) // columns)
    figure, axes = plt.subplots(rows, columns, figsize=(2.1 * columns, 2.3 * rows), layout="constrained")
    for panel in axes.flat[len(rules) :]:
        panel.remove()
    for rule, panel in zip(rules, axes.flat, strict=False):
        image = picture(rule)
        limit = np.abs(image).max()
        panel.imshow(image, cmap="RdBu", vmin=-limit, vmax=limit, interpolation="nearest")
        panel.set(xticks=[], yticks=[])
        panel.set_title(type(rule).__name__, fontsize=10)
    figure.savefig(path, dpi=90)
    plt.close(figure)


def draw_gallery(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for family, rules in (MATRICES | FIELDS).items():
        draw(rules, folder / f"{family}.png", {6: 3, 10: 5}.get(len(rules), 4))
    draw([*FRONT_PAGE, FIELDS["fields"][1]], folder / "front.png", columns=5)


if __name__ == "__main__":
    draw_gallery(Path(sys.argv[1] if len(sys.argv) > 1 else "gallery"))
