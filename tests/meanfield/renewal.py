"""SIR with any infectious period, as a renewal equation on a fine grid. It shares no code with the solver."""

import numpy as np

from abm import Scenario


def sir_with(duration, infected=0.001, end=60, step=0.25, beta=0.5, **tables):
    return Scenario.from_dict(
        {
            "states": ["S", "I", "R"],
            "population": 1_000_000,
            "initial": {"I": infected * 1_000_000},
            "time": {"end": end, "step": step},
            "infection": [{"from": "S", "to": "I", "by": "I", "rate": beta}],
            "transition": [{"from": "I", "to": "R", "duration": duration}],
        }
        | tables
    )


def renewal_sir(survival, times, infected=0.001, beta=0.5, dt=1 / 200):
    """Shares [S, I, R] at `times`, to second order in dt. `survival(age)` is the share still infectious."""
    count = round(times[-1] / dt)
    still = survival((np.arange(count) + 0.5) * dt)
    caught, s, i = np.zeros(count), [1 - infected], [infected]
    for n in range(count):
        earlier = caught[:n] @ still[n:0:-1]
        newcomers = i[-1] - infected * survival(n * dt)
        for _ in range(3):
            mean = infected * still[n] + (i[-1] - infected * survival(n * dt) + newcomers) / 2
            caught[n] = -s[-1] * np.expm1(-beta * mean * dt)
            newcomers = earlier + caught[n] * still[0]
        s.append(s[-1] - caught[n])
        i.append(newcomers + infected * survival((n + 1) * dt))
    rows = np.round(times / dt).astype(int)
    s, i = np.array(s)[rows], np.array(i)[rows]
    return np.array([s, i, 1 - s - i])
