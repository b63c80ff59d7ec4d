"""The likelihood of survival times with right censoring, and its maximum.

Each event adds the log of the hazard at its time: the curve's, plus any background hazard. Every
patient, censored or not, subtracts the curve's cumulative hazard up to their last day.

The coefficients are the family's own, and then an effect for each covariate. Covariates act only
through one of the family's coefficients, which for a patient with covariates x is

    the linear predictor = that coefficient + x · effects.

So the derivatives for all the effects follow, by the chain rule, from each patient's derivatives
for the linear predictor. Ten covariates take no more evaluations of the curve than one does.
"""

import math
from collections.abc import Iterator

import numpy as np
import scipy

from cstm_core.basics.survival.arithmetic import without_rounding_error
from cstm_core.basics.survival.catalogue import CURED, Family
from cstm_core.basics.survival.optimiser import Stop, differences, newton, search
from cstm_core.basics.survival.patients import MAX_PATIENTS, Patients
from cstm_core.basics.values import Array
from cstm_core.errors import InputError

ROUGH_SAMPLE = 1000  # events, and as many censored patients, guide the first search
SMALL = 1 / 30  # a small change in a coefficient, as a share of a large one
BATCH_CELLS = 20_000  # moves × patients: one curve for many moves is quicker than one for each


class Likelihood:
    """The likelihood of `patients`, under a curve of `family`.

    With `most`, it is a quick estimate, from at most that many events and that many censored
    patients, evenly spaced in order of time.
    """

    def __init__(self, family: Family, patients: Patients, most: int = MAX_PATIENTS) -> None:
        self._family, self._n_own = family, len(family.parameters)
        is_censored = ~patients.had_event & (patients.years > 0)  # at time 0 they tell us nothing
        groups = [patients.select(rows) for rows in (patients.had_event, is_censored) if rows.any()]
        self._samples = [_evenly_spaced(group, most) for group in groups]
        self.is_exact = all(len(group) <= most for group in groups)
        # Each patient in a sample stands for this many of their group.
        sizes = [len(sample) for sample in self._samples]
        self._weights = np.repeat(np.divide([len(group) for group in groups], sizes), sizes)
        self._times = [without_rounding_error(sample.years) for sample in self._samples]
        self._covariates = np.vstack([sample.covariates for sample in self._samples])

    def loss(self, point: Array) -> float:
        """Minus the log-likelihood. It is infinite if the coefficients give no valid curve."""
        total = float(self._of_each(point[: self._n_own], point[self._n_own :]).sum())
        return total if math.isfinite(total) else math.inf

    def _of_each(self, own: Array, effects: Array) -> Array:
        """Each patient's part of the loss. Several rows of `own` coefficients give as many rows.

        If any row gives no valid curve, they are all infinite.
        """
        parts = []
        for sample, times in zip(self._samples, self._times, strict=True):
            coefficients = own.tolist() if own.ndim == 1 else list(own.T[:, :, None])
            if effects.size:
                acted_on = self._family.acted_on
                coefficients[acted_on] = coefficients[acted_on] + sample.covariates @ effects
            try:
                curve = self._family.curve(coefficients)
                # These are the bare formulas. The curve's methods would check the same times at
                # each of thousands of calls.
                part = curve._cumulative_hazard(times)
                if sample.had_event[0]:
                    hazard = curve._hazard or curve.hazard
                    part = part - np.log(hazard(times) + sample.background_hazard)
            except InputError:
                part = np.full((*own.shape[:-1], len(sample)), math.inf)
            parts.append(part)
        return np.asarray(self._weights * np.concatenate(parts, axis=-1))

    def derivatives(self, point: Array, axes: Array) -> tuple[Array, Array]:
        """The first and second derivatives of the loss, along the columns of `axes`."""
        own, effects = point[: self._n_own], point[self._n_own :]
        here = self._of_each(own, effects)

        def changes(moves: Array) -> Iterator[Array]:
            """For each move, the change in each patient's part of the loss."""
            at_once = math.ceil(BATCH_CELLS / len(here))
            for first in range(0, len(moves), at_once):
                yield from self._of_each(own + moves[first : first + at_once], effects) - here

        if not effects.size:
            return differences(lambda moves: (each.sum() for each in changes(moves)), axes.T)

        def totals(moves: Array) -> Iterator[Array]:
            """The change in the loss, and then the same with each covariate as a weight."""
            for of_each in changes(moves):
                yield np.append(of_each.sum(), of_each @ self._covariates)

        # As few moves as the family has coefficients, which reach as far as `axes` do in those.
        moves = np.asarray(np.linalg.qr(axes[: self._n_own].T, mode="r"))
        slopes, bends = differences(totals, moves)
        per_unit = np.linalg.pinv(moves, rcond=0)  # the moves that add 1 to each coefficient
        of_predictor = per_unit[self._family.acted_on]

        small = 1 / np.linalg.norm(of_predictor)
        predictor_alone = small * np.eye(self._n_own)[[self._family.acted_on]]
        bend_of_each = differences(changes, predictor_alone)[1][0, 0] / small**2

        x = self._covariates
        between = np.tensordot(of_predictor, bends[:, :, 1:], axes=1)
        gradient = np.append(slopes[:, 0], of_predictor @ slopes[:, 1:])
        hessian = np.block([[bends[:, :, 0], between], [between.T, (x.T * bend_of_each) @ x]])
        # So far they are along the moves and the effects. Each axis is a mixture of those.
        mixtures = np.vstack([per_unit.T @ axes[: self._n_own], axes[self._n_own :]])
        return mixtures.T @ gradient, mixtures.T @ hessian @ mixtures


def _evenly_spaced(group: Patients, most: int) -> Patients:
    """Up to `most` patients, who stand for all of a group."""
    group = group.in_order_of_time()
    if len(group) <= most:
        return group
    rows = (np.arange(most) + 0.5) * len(group) / most
    return group.select(rows.astype(int))


def maximise(family: Family, patients: Patients) -> Stop:
    """The best coefficients that can be found. Any covariates must be standardised."""
    starts, axes = family.starting_points(patients), family.search_axes(patients)
    exact, rough = Likelihood(family, patients), Likelihood(family, patients, ROUGH_SAMPLE)
    n_effects = patients.covariates.shape[1]
    if not n_effects:
        # With a cured share or a background hazard there are often several peaks, and the long
        # strides of Newton's method could land on a lesser one.
        is_plain = CURED not in family.parameters and not patients.background_hazard.any()
        if is_plain and (peak := _one_peak(rough, starts, SMALL * axes)):
            return peak if rough.is_exact else newton(exact, peak.point, peak.axes)
        return newton(exact, search(rough.loss, starts, axes, roughly=False), SMALL * axes)

    # The fit without covariates is only a place to start.
    without_covariates = search(rough.loss, starts, axes, roughly=True)
    # Covariates can change the best shape of the curve greatly, so every start is tried again.
    axes = SMALL * scipy.linalg.block_diag(axes, np.eye(n_effects))
    starts = [np.append(start, np.zeros(n_effects)) for start in (without_covariates, *starts)]
    stops = [newton(rough, start, axes) for start in starts]
    best = min(stops, key=lambda stop: stop.loss - 1e-6 * stop.is_minimum)  # a minimum wins a tie
    if rough.is_exact:
        return best
    if best.is_minimum:
        return newton(exact, best.point, best.axes)
    # The sample may hold too few patients with some rare covariate.
    return min((newton(exact, start, axes) for start in starts[:2]), key=lambda stop: stop.loss)


def _one_peak(likelihood: Likelihood, starts: list[Array], axes: Array) -> Stop | None:
    """The maximum, if Newton's method alone reaches the same one from every start."""
    stops = []
    for start in starts:
        stops.append(newton(likelihood, start, axes))
        if not stops[-1].is_minimum or abs(stops[-1].loss - stops[0].loss) > 1e-6:
            return None
    return stops[0]
