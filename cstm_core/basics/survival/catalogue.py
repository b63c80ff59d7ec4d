"""One record for each family that can be fitted, which holds all that a fit knows of it.

The idea, and the choice of each location parameter, follow flexsurv's `distributions.R`.

A *parameter* is an argument of the family's curve, such as the Weibull's `scale`. A *coefficient*
is what a fit estimates and a PSA draws: the parameter, or its log if it must be positive, or its
logit if it is a share.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import scipy

from cstm_core.basics.survival import families
from cstm_core.basics.survival.curve import Curve
from cstm_core.basics.survival.patients import Patients
from cstm_core.basics.survival.spline import Spline, spline_terms
from cstm_core.basics.values import Array, Value
from cstm_core.errors import InputError, listing, unknown


@dataclass(frozen=True)
class Parameter:
    """One parameter of a family, and how it is estimated."""

    name: str
    positive: bool = False
    is_share: bool = False
    starts: tuple[float, ...] = (0.0,)  # of its coefficient; the location's comes from the data

    @property
    def coefficient_name(self) -> str:
        if self.is_share:
            return f"logit_{self.name}"
        return f"log_{self.name}" if self.positive else self.name

    def from_coefficient(self, coefficient: Value) -> Value:
        if self.is_share:
            return 1 / (1 + np.exp(-coefficient))
        return np.exp(coefficient) if self.positive else coefficient


CURED = Parameter("cured", is_share=True, starts=(-0.5,))


@dataclass(frozen=True)
class Family:
    """A family of curves, as a fit sees it.

    Attributes
    ----------
    build : function
        Makes the curve, from each parameter by its name.
    parameters : tuple of Parameter
        In the order of the fit's coefficients.
    location : str
        The parameter that sets how long people live, while the others set the curve's shape.
    location_is_time : bool
        True if a higher location means a longer life, and False if it means a higher hazard.
    allows_events_at_0 : bool
        Whether the density at time 0 is finite and above 0, whatever the parameters.
    axes : function, optional
        From the patients, a matrix whose columns are the directions in which to search, each
        about as long as a large change. By default, each coefficient moves alone, by 1.
    for_knots : function, optional
        For a family whose parameters depend on its knots: from those and the scale, the complete
        record.
    """

    build: Callable[..., Curve]
    parameters: tuple[Parameter, ...]
    location: str
    location_is_time: bool
    allows_events_at_0: bool = False
    axes: Callable[[Patients], Array] | None = None
    for_knots: Callable[[Sequence[float], str], "Family"] | None = None

    @property
    def coefficient_names(self) -> list[str]:
        return [parameter.coefficient_name for parameter in self.parameters]

    @property
    def acted_on(self) -> int:
        """The position of the coefficient to which the effects of covariates are added."""
        names = [parameter.name for parameter in self.parameters]
        return names.index(CURED.name if CURED in self.parameters else self.location)

    def with_cure(self) -> "Family":
        """The family in which a share never have the event, and the rest follow this one."""

        def build(cured: Value, **others: Value) -> Curve:
            return self.build(**others).mixed_with(families.Exponential(rate=0), share=cured)

        return replace(
            self,
            build=build,
            parameters=(CURED, *self.parameters),
            axes=lambda patients: scipy.linalg.block_diag(1, self.search_axes(patients)),
        )

    def curve(self, coefficients: Sequence[Value]) -> Curve:
        """The curve with these coefficients. Each may be a number, or vary by draw or patient."""
        pairs = zip(self.parameters, coefficients, strict=True)
        return self.build(**{each.name: each.from_coefficient(value) for each, value in pairs})

    def starting_points(self, patients: Patients) -> list[Array]:
        """The coefficients from which to search. All are near the exponential fit."""
        mean = patients.years_per_event
        if CURED in self.parameters:  # the years of the censored may be those of the cured
            mean = float(patients.event_times.mean()) or mean
        log_mean = math.log(mean)
        choices = {parameter.name: parameter.starts for parameter in self.parameters}
        choices[self.location] = (log_mean if self.location_is_time else -log_mean,)
        return [np.array(point) for point in product(*choices.values())]

    def search_axes(self, patients: Patients) -> Array:
        return np.eye(len(self.parameters)) if self.axes is None else self.axes(patients)


def _gompertz_axes(patients: Patients) -> Array:
    """The Gompertz shape is per year, so a large change depends on how long follow-up is."""
    span = patients.event_times[-1] or patients.years_per_event
    return np.diag([1 / span, 1])


def _spline(knots: Sequence[float], scale: str) -> Family:
    """A spline has a parameter for each knot. With gamma1 at 1 and no more, it is exponential."""

    def build(**gammas: Value) -> Curve:
        return Spline(knots=knots, coefficients=list(gammas.values()), scale=scale)

    def axes(patients: Patients) -> Array:
        # The spline's terms are nearly alike, so search along orthogonal mixtures of them.
        x = np.linspace(knots[0], knots[-1], 100)
        terms = np.column_stack([np.ones_like(x), x, *spline_terms(knots, x, 3)])
        return 3 * np.linalg.inv(np.linalg.qr(terms, mode="r"))

    of_inner_knots = [Parameter(f"gamma{i}") for i in range(2, len(knots))]
    return Family(
        build=build,
        parameters=(Parameter("gamma0"), Parameter("gamma1", starts=(1.0,)), *of_inner_knots),
        location="gamma0",
        location_is_time=False,
        axes=axes,
        for_knots=_spline,
    )


FAMILIES = {
    "exponential": Family(
        build=families.Exponential,
        parameters=(Parameter("rate", positive=True),),
        location="rate",
        location_is_time=False,
        allows_events_at_0=True,
    ),
    "weibull": Family(
        build=families.Weibull,
        parameters=(Parameter("shape", positive=True), Parameter("scale", positive=True)),
        location="scale",
        location_is_time=True,
    ),
    "gompertz": Family(
        build=families.Gompertz,
        parameters=(Parameter("shape"), Parameter("rate", positive=True)),
        location="rate",
        location_is_time=False,
        allows_events_at_0=True,
        axes=_gompertz_axes,
    ),
    "log-normal": Family(
        build=families.LogNormal,
        parameters=(Parameter("meanlog"), Parameter("sdlog", positive=True)),
        location="meanlog",
        location_is_time=True,
    ),
    "log-logistic": Family(
        build=families.LogLogistic,
        parameters=(Parameter("shape", positive=True), Parameter("scale", positive=True)),
        location="scale",
        location_is_time=True,
    ),
    "gamma": Family(
        build=families.Gamma,
        parameters=(Parameter("shape", positive=True), Parameter("rate", positive=True)),
        location="rate",
        location_is_time=False,
    ),
    "generalised gamma": Family(
        build=families.GeneralisedGamma,
        parameters=(
            Parameter("mu"),
            Parameter("sigma", positive=True),
            Parameter("q", starts=(-1.0, 1.0)),  # the likelihood can peak on either side of 0
        ),
        location="mu",
        location_is_time=True,
    ),
    "spline": _spline(knots=(), scale="hazard"),
}

# flexsurv's names, and American spelling. Each has the same parameters as our family.
OTHER_NAMES = {
    "exp": "exponential",
    "lnorm": "log-normal",
    "llogis": "log-logistic",
    "gengamma": "generalised gamma",
    "generalized gamma": "generalised gamma",
    "survspline": "spline",
    "flexsurvspline": "spline",
}

# flexsurv's names for which our coefficients would be taken for something else.
_NO_GENERALISED_F = (
    "is the generalised F, a family of four parameters that cannot be fitted here. The nearest is "
    "'generalised gamma', which is its special case with P = 0."
)
NOT_OFFERED = {
    "weibullPH": (
        "writes H(t) = scale × t ** shape, so its scale is not ours. Fit 'weibull', which gives "
        "the same curve. The proportional hazards scale is then our scale ** -shape."
    ),
    "gengamma.orig": (
        "is Stacy's form, with shape, scale and k, which covers only q above 0. Fit 'generalised "
        "gamma', which is flexsurv's 'gengamma'. If its q is above 0, the curve is the same."
    ),
    "genf": _NO_GENERALISED_F,
    "genf.orig": _NO_GENERALISED_F,
}


def our_name(given: object) -> str:
    """The key in `FAMILIES` that a user means, whatever the capitals, spaces and hyphens."""

    def letters(name: object) -> str:
        return re.sub(r"[\W_]", "", str(name).lower())

    for name in (*FAMILIES, *OTHER_NAMES):
        if letters(name) == letters(given) and isinstance(given, str):
            return OTHER_NAMES.get(name, name)
    for name, reason in NOT_OFFERED.items():
        if letters(name) == letters(given):
            raise InputError(f"In flexsurv, {listing([name])} {reason}")
    raise InputError(unknown("family", given, FAMILIES))


@dataclass(frozen=True)
class Form:
    """All that the meaning of a fit's coefficients depends on."""

    family: str
    knots: tuple[float, ...] = ()
    scale: str = "hazard"  # of a spline
    cure: bool = False
    is_excess: bool = False  # over a background hazard
    covariates: tuple[str, ...] = ()

    @property
    def record(self) -> Family:
        """The record of the family, completed with any knots and any cured share."""
        family = FAMILIES[self.family]
        if family.for_knots is not None:
            family = family.for_knots(self.knots, self.scale)
        return family.with_cure() if self.cure else family

    @property
    def coefficient_names(self) -> list[str]:
        return [*self.record.coefficient_names, *self.covariates]

    def __str__(self) -> str:
        """In words. Workbooks store this text, so a form's wording must not change."""
        text = self.family
        if self.knots:
            text += f" with knots at {', '.join(f'{x:.6g}' for x in self.knots)}"
        if self.scale != "hazard":
            text += f", on the {self.scale} scale"
        if self.cure:
            text += ", with a cured share"
        if self.is_excess:
            text += ", for the excess hazard"
        if self.covariates:
            text += f", by {', '.join(self.covariates)}"
        return text
