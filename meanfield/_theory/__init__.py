"""What can be said of a scenario's equations. Each part stands alone, and takes the resolved model.

    invasion.reproduction_number(model)              R0
    invasion.growth_rate(model)
    takeoff.takeoff_probability(model)               from the whole initial agents
    outcome.peak(model, start=None)                  within the scenario's span of time
    outcome.Outcome(model, start=None)               .settle() gives the final counts, however late
    equilibria.equilibria(model)

A part that cannot be had raises `NoTheory`, whose text is the reason.
"""


class NoTheory(Exception):
    """This piece of theory cannot be had for this scenario. The message says why, in lower case."""
