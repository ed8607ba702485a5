"""What `epitwin run` prints and draws, from whole runs or from their summary."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from abm import Scenario
from abm._outcomes import outcomes_of
from abm._results import is_summary
from abm.scenario._scenario import model_of
from experiments._outcomes import label_of
from experiments._text import people, table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LEVELS = (0.05, 0.5, 0.95)


def to_dict(result: xr.Dataset, scenario: Scenario) -> dict[str, Any]:
    """Each outcome over the runs that have it; `low` and `high` hold the middle 90% of them."""
    outcomes = outcomes_of(result, model_of(scenario))
    return {
        "seed": result.attrs["seed"],
        "runs": result.sizes["run"],
        "agents": int(model_of(scenario).initial_agents.sum()),
        "extinct_runs": int(np.isfinite(outcomes["extinction_time"]).sum()),
        "outcomes": {name: _statistics(values) for name, values in outcomes.items()},
    }


def _statistics(values: np.ndarray) -> dict[str, float]:
    known = values[np.isfinite(values)]
    numbers = [known.mean(), *np.quantile(known, LEVELS)] if len(known) else [np.nan] * 4
    return dict(zip(("mean", "low", "median", "high"), map(float, numbers), strict=True))


def text(result: xr.Dataset, scenario: Scenario) -> str:
    report, model = to_dict(result, scenario), model_of(scenario)
    runs, extinct = report["runs"], report["extinct_runs"]
    columns = ["Mean", "5th percentile", "Median", "95th"] if runs > 1 else ["This run"]
    rows = [
        [label_of(name, model.unit), *map(people, list(statistics.values())[: len(columns)])]
        for name, statistics in report["outcomes"].items()
        if np.isfinite(statistics["mean"]) and (model.infected or name.startswith(("final_", "deaths")))
    ]
    lines = [scenario.name] if scenario.name else []
    lines += [
        f"{runs:,} run{'s' * (runs > 1)} of {report['agents']:,} agents, from {model.unit} "
        f"{model.times[0]:g} to {model.times[-1]:g}, with seed {report['seed']}.",
        "",
        table(["Outcome", *columns], rows),
    ]
    if model.infected and runs > 1:
        lines += ["", f"Nobody is infected at the end in {extinct:,} of the {runs:,} runs."]
    return "\n".join(lines)


def figure(result: xr.Dataset, scenario: Scenario) -> "Figure":
    """All states, and then the infected alone if they are few beside the rest."""
    from experiments._figures import count_axis, literal, new_figure, state_colours, time_label

    model, colours, runs = model_of(scenario), state_colours(scenario.states), result.sizes["run"]
    bands = {state: _band(result, state) for state in model.states}
    infected = [model.states[state] for state in model.infected]
    panels = {"People": list(model.states)}
    if 0 < max((bands[state].max() for state in infected), default=0) < 0.25 * np.max(list(bands.values())):
        panels["People infected"] = infected

    picture, grid = new_figure(len(panels), size=(7, 1.2 + 2.5 * len(panels)), sharex=True)
    for axes, (label, states) in zip(grid.flat, panels.items(), strict=True):
        for state in states:
            mean, low, high = bands[state]
            axes.fill_between(model.times, low, high, color=colours[state], alpha=0.2, linewidth=0)
            axes.plot(model.times, mean, color=colours[state], linewidth=1.8, label=literal(state))
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + len(states) // 13)
        axes.set_ylim(bottom=0)
        axes.margins(x=0)
        count_axis(axes, label)
    shown = f"Mean and middle 90% of {runs:,} runs" if runs > 1 else "One run"
    picture.suptitle(literal(scenario.name))
    grid[0, 0].set_title(f"{shown}, seed {result.attrs['seed']}", fontsize="medium")
    grid[-1, 0].set_xlabel(time_label(model.unit))
    return picture


def _band(result: xr.Dataset, state: str) -> np.ndarray:
    """[mean, low or high; time]."""
    ends = [LEVELS[0], LEVELS[-1]]
    if is_summary(result):
        return np.array([result[f"mean_{state}"], *result[f"quantiles_{state}"].sel(quantile=ends).values])
    counts = (result[state].sum("group") if "group" in result.dims else result[state]).values
    return np.array([counts.mean(axis=0), *np.quantile(counts, ends, axis=0)])
