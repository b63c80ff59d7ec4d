"""Small models that many tests start from."""

import cstm_core as cs


def transitions(p, t, strategy):
    fall_ill = p.p_ill * (p.rr_drug if strategy == "Drug" else 1)
    return {
        "Healthy": {"Healthy": cs.REST, "Sick": fall_ill, "Dead": 0.05},
        "Sick": {"Sick": cs.REST, "Dead": 0.15},
        "Dead": {"Dead": 1},
    }


def rewards(p, t, strategy):
    drug = 800 if strategy == "Drug" else 0
    return {
        "cost": {"Healthy": 500 + drug, "Sick": p.c_sick, ("Healthy", "Sick"): 1000},
        "qaly": {"Healthy": 1, "Sick": 0.6},
    }


DRUG = cs.Model(
    states=["Healthy", "Sick", "Dead"],
    strategies=["Usual care", "Drug"],
    start={"Healthy": 1},
    parameters={
        "p_ill": cs.Beta(alpha=20, beta=80),
        "c_sick": cs.Gamma(mean=2500, sd=250),
        "rr_drug": 0.7,
    },
    transitions=transitions,
    rewards=rewards,
    n_cycles=60,
    discount=0.03,
)


def build(rows, amounts=None, **settings):
    """A model with one strategy and one outcome, "x". Either table may be a function of p and t."""

    def table(given):
        return lambda p, t, strategy: given(p, t) if callable(given) else given

    states = settings.pop("states", None) or list(rows)
    defaults = {"strategies": ["Only"], "start": {states[0]: 1}, "n_cycles": 10, "discount": 0}
    function = "transition_rates" if settings.pop("rates", False) else "transitions"
    defaults[function] = table(rows)
    if amounts is not None:
        defaults["rewards"] = lambda p, t, strategy: {"x": table(amounts)(p, t, strategy)}
    return cs.Model(states=states, **defaults | settings)


def total(model, **overrides):
    return model.run(**overrides).totals.loc["Only", "x"]


def with_row(state, row, **settings):
    """The drug model, with one row replaced by `row(p, t)`."""
    return DRUG.replace(
        transitions=lambda p, t, strategy: transitions(p, t, strategy) | {state: row(p, t)},
        **settings,
    )
