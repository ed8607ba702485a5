"""What the equations and their theory take for granted in a scenario, said in sentences."""

from abm.scenario._model import Model
from meanfield._stages import FINENESS, FITTED_ERROR, stages_of
from meanfield._theory.invasion import susceptible_states


def approximations(model: Model) -> list[str]:
    """Where the solved equations are not exactly the limit of the scenario's agents."""
    notes = []
    for state in dict.fromkeys(timer.state for timer in model.rules.timers):
        durations = tuple(timer.duration for timer in model.rules.timers if timer.state == state)
        stages = stages_of(durations, fineness=FINENESS, deadlines=False)
        subject = f"The time in {model.states[state]} is followed as {stages.count} hidden stages"
        if stages.method == "fitted":
            notes.append(f"{subject}, which match its distribution to {FITTED_ERROR:g}.")
        elif stages.method == "blurred":
            notes.append(
                f"{subject}, which keep its mean but blur it by about {stages.count**-0.5:.1%} of that."
            )
    if model.pairing_dt is not None:
        notes.append("The equations are those that pairing approaches as dt shrinks.")
    return notes


def caveats(model: Model) -> list[str]:
    notes = approximations(model)
    if model.interventions:
        notes.append(
            "R0, growth and the threshold are without interventions. Take-off counts those due at the "
            "start, and the equilibria those that set a rate at a time and never end; neither counts the "
            "rest. The peak and final counts include all."
        )
    if model.infected and _uninfected_change(model):
        notes.append("R0, growth and take-off hold the uninfected as they are at the start.")
    return notes


def _uninfected_change(model: Model) -> bool:
    """Whether, left alone, the susceptible would be vaccinated, move, or grow or shrink in number."""
    susceptible, gain = susceptible_states(model), 0.0
    for jump in model.rules.jumps:
        if jump.rate > 0 and jump.contact is None and (jump.per is None or jump.per.state in susceptible):
            if jump.per is None or (jump.leaves and jump.into):
                return True
            gain += jump.rate if jump.into else -jump.rate
    return abs(gain) > 1e-12 or any(timer.state in susceptible for timer in model.rules.timers)
