"""Holds the offers of a quote against the rules, and against the room that its plan leaves."""

import math
from collections.abc import Iterator

import numpy as np

from graphops.kinds.network.check.costs import Costs
from graphops.kinds.network.check.past import Past
from graphops.kinds.network.check.plan import Rides
from graphops.kinds.network.check.rules import broken_rules
from graphops.kinds.network.check.timetable import Timetable, exceeds
from graphops.schema.network.quote import Offer, QuoteCase, QuoteResult


def quote_faults(case: QuoteCase, result: QuoteResult) -> Iterator[str]:
    """All that is wrong with a result's offers, in words."""
    if not (result.offers or result.earliest_offer):
        return
    timetable = Past(Timetable(case.instance), case.instance.replan_terms()).timetable
    steps = [(leg, lot.amounts) for lot in case.bookings for leg in lot.legs if leg in timetable.row_of]
    if steps:
        rows = [timetable.row_of[leg] for leg, _ in steps]
        np.add.at(timetable.capacities.held, rows, np.array([amounts for _, amounts in steps]))
    for offer in result.offers:
        yield from _offer_faults(timetable, offer, case.enquiry.by)
    if result.earliest_offer:
        yield from _offer_faults(timetable, result.earliest_offer, None)


def _offer_faults(timetable: Timetable, offer: Offer, by: float | None) -> Iterator[str]:
    rides, capacities = Rides(timetable, [0], [offer.legs]), timetable.capacities
    costs = Costs(rides)
    yield from (violation.message for violation in broken_rules(costs).get(0, ()))
    for row, load in capacities.overloads(capacities.held + capacities.loads(rides.lot, rides.row)):
        yield f'leg "{timetable.leg_id[row]}" would carry {load}'
    arrival = float(costs.arrival[0])
    if not costs.delivered[0] or (by is not None and exceeds(arrival, by)):
        yield "an offer is not delivered in time"
    elif arrival != offer.arrival:
        yield f"an offer arrives at {arrival:g}, not at {offer.arrival:g}"
    elif not math.isclose(cost := costs.objectives()[0], offer.objective, rel_tol=1e-6, abs_tol=1e-9):
        yield f"an offer costs {cost:g}, not {offer.objective:g}"
