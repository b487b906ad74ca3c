"""`kind: encounter`."""

from __future__ import annotations

import math

from pydantic import Field

from faultloom.formats.yaml.document import Document, Fields
from faultloom.formats.yaml.schema import Entry, Header, Names, Number
from faultloom.metamodels.encounter import Advisory, Axis, Encounter, Limit, Noise, Point


class GridEntry(Entry):
    altitude: list[Number]
    own_rate: list[Number]
    intruder_rate: list[Number]


class NoiseEntry(Entry):
    own: dict[str, Number]
    intruder: dict[str, Number]


class NmacEntry(Entry):
    altitude: Number
    cost: Number


class CostsEntry(Entry):
    alert: Number = "0"
    strengthening: Number = "0"
    reversal: Number = "0"


class AdvisoryEntry(Entry):
    min_rate: Number | None = Field(default=None, description="A rate, or 'current'.")
    max_rate: Number | None = Field(default=None, description="A rate, or 'current'.")
    acceleration: Number = "0"
    cost: Number = "0"
    after: Names | None = None
    from_rate: Number | None = Field(default=None, description="The least own rate at which it may be issued.")
    up_to_rate: Number | None = Field(default=None, description="The greatest own rate at which it may be issued.")
    label: str = ""


class PointEntry(Entry):
    altitude: Number
    own_rate: Number
    intruder_rate: Number


class EncounterFile(Header):
    grid: GridEntry
    noise: NoiseEntry
    pilot_response: Number
    nmac: NmacEntry
    costs: CostsEntry = Field(default_factory=CostsEntry)
    advisories: dict[str, AdvisoryEntry]
    initial: PointEntry


SCHEMA = EncounterFile


def build(document: Document, content: EncounterFile) -> Encounter:
    def axis(name: str) -> Axis:
        points = tuple(document.number(text, "grid", name, n) for n, text in enumerate(getattr(content.grid, name)))
        return Axis(id=name, span=document.span("grid", name), points=points)

    def noise(name: str) -> Noise:
        draws = tuple(
            (document.number(change, "noise", name, change), document.number(chance, "noise", name, change))
            for change, chance in getattr(content.noise, name).items()
        )
        return Noise(id=f"{name}_noise", span=document.span("noise", name), draws=draws)

    def numbers(section: str) -> dict[str, float]:
        return Fields(document, getattr(content, section), (section,)).numbers()

    nmac, costs = numbers("nmac"), numbers("costs")
    return Encounter(
        axes=(axis("altitude"), axis("own_rate"), axis("intruder_rate")),
        own_noise=noise("own"),
        intruder_noise=noise("intruder"),
        pilot_response=document.number(content.pilot_response, "pilot_response"),
        nmac_altitude=nmac["altitude"],
        nmac_cost=nmac["cost"],
        advisories=tuple(
            _advisory(Fields(document, entry, ("advisories", name))) for name, entry in content.advisories.items()
        ),
        initial=Point(**numbers("initial")),
        alert_cost=costs["alert"],
        strengthening_cost=costs["strengthening"],
        reversal_cost=costs["reversal"],
    )


def _advisory(fields: Fields) -> Advisory:
    def limit(key: str) -> Limit:
        text = fields.get(key)
        return None if text is None else "current" if text.lower() == "current" else fields.number(key)

    return Advisory(
        min_rate=limit("min_rate"),
        max_rate=limit("max_rate"),
        acceleration=fields.number("acceleration"),
        cost=fields.number("cost"),
        after=None if fields.get("after") is None else tuple(fields.get("after")),
        own_rates=(fields.number("from_rate", -math.inf), fields.number("up_to_rate", math.inf)),
        **fields.identity,
    )
