"""What `epitwin solve` prints and draws."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from abm import Scenario
from abm.scenario._model import TALLIES
from abm.scenario._scenario import model_of
from experiments._text import people, table

MOST_NAMED = 11  # lines in a legend


def to_dict(result: xr.Dataset) -> dict[str, Any]:
    """Every coordinate and variable as lists: by time, and then by group."""
    return {str(name): result[name].values for name in (*result.coords, *result.data_vars)}


def text(result: xr.Dataset, scenario: Scenario) -> str:
    total, times, unit = _total(result), result.time.values, model_of(scenario).unit
    rows = []
    for state in scenario.states:
        counts = total[state].values
        top = int(np.argmax(counts))
        entries = float(total[f"new_{state}"].sum())
        rows.append([state, *map(people, counts[[0, -1, top]]), f"{times[top]:g}", people(entries)])
    lines = [
        f"{scenario.name or 'The equations'}, from {unit} {times[0]:g} to {times[-1]:g}:",
        "",
        table(["State", "Start", "End", "Highest", f"on {unit}", "Entries"], rows),
    ]
    if tallies := [
        f"{people(float(total[name].sum()))} {name}" for name in TALLIES.values() if name in total
    ]:
        lines += ["", f"In all: {', '.join(tallies)}."]
    return "\n".join(lines)


def save_plot(result: xr.Dataset, scenario: Scenario, path: Path) -> None:
    """All states; then the infected alone if they are few beside the rest, and by group if there are any."""
    from experiments._figures import (
        PALETTE,
        count_axis,
        literal,
        new_figure,
        save_figure,
        state_colours,
        time_label,
    )

    model, total, colours = model_of(scenario), _total(result), state_colours(scenario.states)
    infected = [model.states[state] for state in model.infected]
    panels = [("People", [(state, total[state], colours[state]) for state in model.states])]
    highest = {state: float(total[state].max()) for state in model.states}
    if 0 < max((highest[state] for state in infected), default=0) < 0.2 * max(highest.values()):
        panels.append(("People infected", [(state, total[state], colours[state]) for state in infected]))
    if model.groups:
        counts = result[infected or list(model.states)].to_array().sum("variable").values.T
        shades = _shades(len(counts)) if len(counts) > len(PALETTE) - 5 else PALETTE[5:]
        lines = list(zip(model.groups, counts, shades, strict=False))
        panels.append((f"People{' infected' if infected else ''}, by group", lines))

    figure, grid = new_figure(len(panels), size=(7, 1 + 2.5 * len(panels)), sharex=True)
    for axes, (label, lines) in zip(grid.flat, panels, strict=True):
        drawn = [
            axes.plot(result.time, values, color=colour, linewidth=1.8)[0] for _, values, colour in lines
        ]
        named = np.unique(np.linspace(0, len(lines) - 1, MOST_NAMED).round().astype(int))
        names = [literal(lines[number][0]) for number in named]
        axes.legend([drawn[n] for n in named], names, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
        axes.set_ylim(bottom=0)
        axes.margins(x=0)
        count_axis(axes, label)
    grid[0, 0].set_title(literal(scenario.name))
    grid[-1, 0].set_xlabel(time_label(model.unit))
    save_figure(figure, path)


def _shades(count: int) -> Any:
    from matplotlib import colormaps

    return colormaps["viridis"](np.linspace(0, 0.9, count))


def _total(result: xr.Dataset) -> xr.Dataset:
    return result.sum("group") if "group" in result.dims else result
