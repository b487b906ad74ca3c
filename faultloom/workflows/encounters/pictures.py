"""Plots of a table's policy, and of a flight with its conformance."""

from __future__ import annotations

from faultloom.views.plots import Panel, Series
from faultloom.workflows.encounters.conformance import Conformance
from faultloom.workflows.encounters.table import AdvisoryTable

_ALTITUDES = 41


def policy_panel(table: AdvisoryTable, own_rate: float, intruder_rate: float, in_force: str | None = None) -> Panel:
    """Where the table changes the advisory, over the altitudes near a collision course."""
    model = table.model
    stays = model.advisories[table.number_of(in_force)].id
    half = min(max(map(abs, model.axes[0].points)), 10 * model.nmac_altitude or 1)
    found: dict[str, list[tuple[float, float]]] = {advisory.id: [] for advisory in model.advisories}
    for time in range(1, table.seconds + 1):
        for step in range(_ALTITUDES):
            altitude = (own_rate - intruder_rate) * time + half * (2 * step / (_ALTITUDES - 1) - 1)
            found[table.advise((altitude, own_rate, intruder_rate), time, in_force)].append((time, altitude))
    return Panel(
        title=f"Advice while {stays} is in force; own rate {own_rate:g}, intruder rate {intruder_rate:g}",
        x_label="seconds to go",
        y_label="intruder's altitude above own",
        log_x=False,
        log_y=False,
        series=[
            Series(label=name, x=[time for time, _ in points], y=[altitude for _, altitude in points], joined=False)
            for name, points in found.items()
            if points and name != stays
        ],
    )


def flight_panels(checked: Conformance, level: str = "state") -> list[Panel]:
    flight = checked.flight
    seconds = range(len(flight.observations))
    changes = [
        (new, n)
        for n, (old, new) in enumerate(zip(flight.advisories[:1] + flight.advisories, flight.advisories, strict=False))
        if old != new
    ]
    failures = [("none", second) for second in checked.failures(level)[:1]]

    def measured(label: str, index: int) -> Series:
        return Series(label=label, x=seconds, y=[seen.point[index] for seen in flight.observations])

    def agreed(label: str, name: str, measure: str) -> Series:
        found = [(n, getattr(levels[name], measure)) for n, levels in enumerate(checked.seconds, 1) if name in levels]
        return Series(label=label, x=[n for n, _ in found], y=[value for _, value in found])

    blamed = [
        agreed(f"{name}, relative", name, "relative") for name in filter(None, [checked.suspect()]) if name != level
    ]
    contents = {
        "altitude": ([measured("intruder above own", 0)], changes),
        "vertical rate": ([measured("own", 1), measured("intruder", 2)], failures),
        "conformance": (
            [*(agreed(f"{level}, {each}", level, each) for each in ("relative", "weighted")), *blamed],
            failures,
        ),
    }
    return [
        Panel(
            title=f"seed {flight.seed}",
            x_label="second",
            y_label=label,
            log_x=False,
            log_y=False,
            series=series,
            x_marks=marks,
        )
        for label, (series, marks) in contents.items()
    ]
