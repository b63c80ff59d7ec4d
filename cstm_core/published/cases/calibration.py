"""Calibrating the Sick-Sicker model: Alarid-Escudero et al. (2019), doi:10.1007/s40273-019-00837-x.

The targets, priors and printed means are those of the darthpack package, at commit 6db2a62.

These checks always run on the fitted mortality curve. The hazard ratios multiply the death rates,
so they take up the curve's error: against the authors' life table, the means move by up to 0.33%
and the best fit by up to 1.9%. No mean moves by as much as the printed one's Monte Carlo error.
"""

from typing import Any

import numpy as np
import pandas as pd
import scipy

import cstm_core as cs
from cstm_core.published.figures import Figures
from cstm_core.published.models import sick_sicker_ageing

SOURCE = "Alarid-Escudero et al. (2019), calibration"
PRINTED = f"{SOURCE}: the mean of 1,000 resamples in darthpack"
FITTED = "on the fitted mortality curve"
# The error of a difference is the posterior's SD times sqrt(1 / 1000 + 1 / 1620). The second term
# lets in the course's 100,000 weighted draws, which are worth 1,620. `computed` has no such error.
ERROR = "The tolerance is four standard errors of a difference from 1,620 effective draws"
FIGURES = {
    "calibration progression": Figures(
        f"{PRINTED}. Ours is {FITTED}. {ERROR}",
        "printed",
        """
        parameter     mean
        p_S1S2     0.10767
        """,
        within=0.00099,
    ),
    "calibration hazard ratios": Figures(
        f"{PRINTED}. Ours are {FITTED}. {ERROR}, for the less uncertain ratio",
        "printed",
        """
        parameter   mean
        hr_S1      2.726
        hr_S2      9.623
        """,
        within=0.16,
    ),
    "calibration likelihood": Figures(
        f"{SOURCE}: at 0.105, 3 and 10, {FITTED}",
        "reference",
        """
        quantity            value
        log-likelihood  21.537655
        """,
    ),
    "calibration best fit": Figures(
        f"{SOURCE}: the best fit, {FITTED}",
        "reference",
        """
        parameter    value
        p_S1S2     0.10794
        hr_S1        2.286
        hr_S2        9.805
        """,
    ),
    "calibration posterior": Figures(
        f"{SOURCE}: the posterior by a fine grid, {FITTED}",
        "reference",
        """
        parameter     mean       sd
        p_S1S2     0.10754  0.00613
        hr_S1        2.699    0.991
        hr_S2        9.610    1.233
        """,
    ),
}

PRIOR = {"p_S1S2": (0.01, 0.5), "hr_S1": (1, 4.5), "hr_S2": (5, 15)}  # uniform
NODES = (80, 12, 24)  # of Gauss-Legendre quadrature, for each of those
YEARS = [10, 20, 30]
# At those years: the living, the ill among them, and the Sicker among those.
COUNTS = np.array([489, 467, 380, 162, 231, 193, 75, 147, 147])
OUT_OF = np.array([500, 500, 500, *COUNTS[:6]])


def model(life_table: cs.LifeTable | None = None) -> cs.Model:
    """The ageing model under standard care, as far as the last target."""
    return sick_sicker_ageing(life_table).replace(n_cycles=YEARS[-1], strategies=["SoC"])


def log_likelihood(cohort: cs.Model, points: Any) -> Any:
    """Of the nine targets, for each row of values of the parameters in `PRIOR`."""
    trace = cohort.trace_draws(pd.DataFrame(points, columns=list(PRIOR)), "SoC")[:, YEARS]
    alive, ill = trace[..., :3].sum(axis=2), trace[..., 1:3].sum(axis=2)
    predicted, seen = np.hstack([alive, ill / alive, trace[..., 2] / ill]), COUNTS / OUT_OF
    return scipy.stats.norm.logpdf(seen, predicted, np.sqrt(seen * (1 - seen) / OUT_OF)).sum(axis=1)


def posterior(cohort: cs.Model) -> pd.DataFrame:
    """Each parameter's mean and standard deviation, by quadrature over the whole prior."""
    nodes, widths = zip(*map(np.polynomial.legendre.leggauss, NODES), strict=True)
    low, high = np.transpose(list(PRIOR.values()))
    unit = np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1).reshape(-1, len(PRIOR))
    points = low + (high - low) * (unit + 1) / 2
    weights = np.einsum("i,j,k->ijk", *widths).ravel() * np.exp(log_likelihood(cohort, points))
    mean = np.average(points, axis=0, weights=weights)
    variance = np.average((points - mean) ** 2, axis=0, weights=weights)
    return pd.DataFrame({"mean": mean, "sd": np.sqrt(variance)}, list(PRIOR))


def best_fit(cohort: cs.Model) -> pd.Series:
    """The values with the highest likelihood."""
    scale, nudges = np.array([0.01, 1, 1]), 1e-4 * np.eye(len(PRIOR))

    def loss_and_slopes(x: Any) -> tuple[float, Any]:  # in one batch, which costs as one run does
        loss = -log_likelihood(cohort, scale * np.vstack([x, x + nudges, x - nudges]))
        return loss[0], (loss[1:4] - loss[4:]) / 2e-4

    found = scipy.optimize.minimize(loss_and_slopes, np.array([10.0, 3, 10]), jac=True, tol=1e-6)
    return pd.Series(scale * found.x, list(PRIOR), name="value")


def computed() -> dict[str, Any]:
    """Our own version of each table in `FIGURES`."""
    cohort = model()
    summary, (score,) = posterior(cohort), log_likelihood(cohort, [[0.105, 3, 10]])
    return {
        "calibration progression": summary,
        "calibration hazard ratios": summary,
        "calibration likelihood": pd.Series({"log-likelihood": score}, name="value"),
        "calibration best fit": best_fit(cohort),
        "calibration posterior": summary,
    }
