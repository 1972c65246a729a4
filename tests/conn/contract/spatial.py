from functools import partial

import brainunit as u
import numpy as np

from braincfg import conn, init
from tests.conn.contract import Case

_rng = np.random.default_rng(0)
PLACES = _rng.uniform(0, 400, (150, 2)) * u.um
SHEET = {"pre_size": 150, "pre_positions": PLACES}
SLICES = {
    "pre_size": 90,
    "post_size": 110,
    "pre_positions": PLACES[:90],
    "post_positions": PLACES[40:],
    "self_offset": -40,
}
TUNED = SHEET | {"pre_attributes": {"theta": _rng.uniform(0, 180, 150) * u.degree, "kind": list("EEEEI" * 30)}}
LIKE_TO_LIKE = "0.4 * (1 + cos(2 * (pre.theta - post.theta))) * exp(-distance / '80 um')"

CASES = [
    Case(partial(conn.DistanceDependent, 0.5 * init.PowerLawProfile(2, "30 um"), period="0.4 mm"), SLICES),
    Case(partial(conn.DistanceDependent, init.StepProfile("70 um")), SHEET, random=False),
    Case(partial(conn.Gaussian, init.GaussianProfile(40 * u.um)), SHEET),
    Case(partial(conn.Exponential, init.ExponentialProfile("40 um", "150 um")), SLICES),
    Case(partial(conn.ClusteredRandom, 0.05, "60 um", 8.0), SHEET),
    Case(partial(conn.GaussianProb, 1.5, include_self=False, periodic_boundary=True), {"pre_size": (9, 12)}),
    Case(partial(conn.GaussianProb, 0.2, (0, 1)), {"pre_size": (5, 4, 3), "post_size": (4, 4, 6)}),
    Case(partial(conn.ProbDist, 2), {"pre_size": (6, 7), "post_size": (8, 5)}, random=False),
    Case(partial(conn.ProbDist, "90 um", 0.3, 0.5, include_self=False), SLICES),
    Case(partial(conn.DistanceDependent, _rng.uniform(0, 0.5, (30, 30))), {"pre_size": 30}),
    Case(partial(conn.Gaussian, init.GaussianProfile("40 um"), symmetric=True), SHEET),
    Case(partial(conn.ProbDist, 2, 0.5, symmetric=True), {"pre_size": (6, 7)}),
    Case(partial(conn.Pairwise, LIKE_TO_LIKE), TUNED),
    Case(partial(conn.Pairwise, LIKE_TO_LIKE, include_self=False, symmetric=True), TUNED),
    Case(
        partial(conn.Pairwise, "pre.kind == post.kind and abs(dx) < w", parameters={"w": "30 um"}), TUNED, random=False
    ),
    Case(partial(conn.Pairwise, mean="'20 um' / distance", include_self=False), SLICES),
    Case(partial(conn.RadialPatches, "50 um", 3, 0.6), SLICES),
    Case(partial(conn.FixedPostNumByDistance, 12, init.GaussianProfile("40 um")), SLICES),
    Case(partial(conn.FixedPreNumByDistance, 9, init.ExponentialProfile("30 um"), allow_multi_conn=True), SLICES),
    *(
        Case(partial(*rule), call, random=False, plain_values=False)
        for rule, call in (
            ((conn.Conv2dKernel, [[1, 0, -2], [3, 4, -5]], "150 um"), SLICES),
            ((conn.SobelKernel, "both", "100 um"), SHEET),
            ((conn.LaplacianKernel, "4-connected", 100), SHEET),
            ((conn.GaussianKernel, "25 um"), SLICES),
            ((conn.GaborKernel, "25 um", "20 / mm", 0.4), SHEET),
            ((conn.DoGKernel, "15 um", "25 um"), SHEET),
            ((conn.MexicanHat, 20 * u.um), SLICES),
        )
    ),
    Case(partial(conn.CustomKernel, np.subtract, "0.1 mm", 5), SHEET, random=False, config=False, plain_values=False),
]
