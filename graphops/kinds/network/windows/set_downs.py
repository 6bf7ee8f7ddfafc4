"""The set-downs that only a stopped train allows.

Cargo may leave a train where works stop it, whatever `unload` says. So a closure can give a lot an itinerary
that the open network does not have. A network that allows all such set-downs at once, whether or not their
trains are stopped, has every plan that any closure has, and its bounds hold for all of them.
"""

from collections.abc import Set
from itertools import pairwise

from graphops.kinds.network.model import Itinerary, NetworkModel
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.window import NetworkWindow


class SetDowns:
    """Where cargo cannot leave a train, unless works keep that train from running its next leg."""

    def __init__(self, instance: NetworkWindow) -> None:
        self._instance, legs, cargo = instance, instance.legs, instance.cargo
        lines = zip(instance.works, instance.closed_lines(), strict=True)
        on_works = {row for works, line in lines if works.trains == "stop" for row in line.rows}
        self._after_leg: dict[int, int] = {}
        stoppable: set[int] = set()
        for trip in instance.trips() if on_works else ():
            if (first := next((at for at, row in enumerate(trip) if row in on_works), None)) is not None:
                stoppable.update(trip[first:])
                self._after_leg |= {a: b for a, b in pairwise(trip) if b in on_works and not legs[a].unload}
        stoppable, aboard = stoppable | on_works, instance.aboard_legs()
        self._at_origin = {
            lot: aboard[one.id]
            for lot, one in enumerate(cargo)
            if not one.unload and aboard.get(one.id) in stoppable
        }
        self.stoppable = frozenset({*self._after_leg.values(), *self._at_origin.values()})
        """The rows of the legs whose stopping would allow a set-down. Most timetables have none."""
        self._kept_aboard: dict[int, int] = {}
        """For a lot that is carried over with no way off its train, the leg after which it has one."""
        if self.stoppable and not all(lot.unload for lot in cargo):
            ridden = NetworkModel(instance).lots.ridden
            self._kept_aboard = {lot: rows[-1] for lot, rows in enumerate(ridden) if rows}

    def allowed(self, stopped: Set[int]) -> NetworkWindow:
        """The instance with unloading allowed before the legs in these rows."""
        instance, update = self._instance, {}
        for key, places in (("legs", self._after_leg), ("cargo", self._at_origin)):
            if freed := {row for row, onward in places.items() if onward in stopped}:
                update[key] = tuple(
                    one.model_copy(update={"unload": True}) if row in freed else one
                    for row, one in enumerate(getattr(instance, key))
                )
        return instance.model_copy(update=update) if update else instance

    def need(self, lot: int, ridden: int | None, onward: int | None) -> int | None:
        """The leg that must be stopped, if any, for a lot to go from the leg `ridden` to the leg `onward`.

        None stands for its origin, and for the end of its itinerary.
        """
        instance = self._instance
        stopped = self._at_origin.get(lot) if ridden is None else self._after_leg.get(ridden)
        if stopped is None or stopped == onward:
            return None
        leg = instance.legs[stopped]
        if (
            ridden is not None
            and ridden == self._kept_aboard.get(lot)
            and leg.from_ == instance.cargo[lot].destination
        ):
            return None
        leaves_too_late = leg.depart >= instance.horizon - TIME_TOLERANCE
        stays_aboard = onward is None and leaves_too_late and leg.from_ != instance.cargo[lot].destination
        return None if stays_aboard else stopped

    def needs(self, lot: int, itinerary: Itinerary | None) -> set[int]:
        """The legs that must be stopped for a lot to ride a whole itinerary."""
        if itinerary is None or not self.stoppable:
            return set()
        needs = (self.need(lot, *step) for step in pairwise((None, *itinerary, None)))
        return {row for row in needs if row is not None}
