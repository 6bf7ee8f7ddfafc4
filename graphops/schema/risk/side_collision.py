"""`kind: side-collision`: a train and a shunting movement meet at a switch."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from graphops.errors import SHOWN_PROBLEMS, did_you_mean
from graphops.schema.instance import Instance, Row, Section, repeated_ids
from graphops.schema.result import Record, Result
from graphops.schema.source import Fault
from graphops.schema.values import (
    SECONDS,
    Chain,
    Count,
    Duration,
    Flag,
    Id,
    NonNegative,
    Positive,
    Probability,
    Table,
)

SMALL_PROBABILITY = 0.01
"""The formula for a passage is a first-order one, and overstates the risk above this."""


class Shunting(Section):
    """The typical shunting movement."""

    length: NonNegative
    """Mean length of a shunting movement, in metres."""
    speed: Positive
    """Its mean speed, in km/h."""
    signal_pass_probability: Probability
    """The probability that it passes a signal at danger."""


class Switch(Row):
    """A switch, and the shunting over it."""

    id: Id
    """The name of the switch."""
    shunting_rate: NonNegative
    """Shunting movements over it in an hour, whatever `time_unit` is."""
    stopping_rate: NonNegative = 0.0
    """Shunting movements that stop on it in an hour."""
    stop_time: Duration = 0.0
    """How long such a movement stands on it, on average."""
    isolated: Flag = False
    """Whether a signal passed at danger cannot lead to a collision here."""


class PassingTrain(Row):
    """A train on its way through the station."""

    id: Id
    """The name of the train."""
    length: NonNegative
    """Its length, in metres."""
    speed: Positive
    """Its mean speed over the switches, in km/h."""
    signal_pass_probability: Probability
    """The probability that it passes a signal at danger."""
    route: Chain[Id]
    """The switches that it passes. One that is named twice counts twice."""
    stop_probability: Probability = 0.0
    """The probability that it stops on a switch."""
    stop_time: Duration = 0.0
    """How long it then stands there, on average."""
    count: Annotated[Count, Field(le=10**15)] = 1
    """Independent runs of it."""


class SideCollision(Instance):
    """The probability of side collisions between trains and shunting movements at a station's switches."""

    kind: Literal["side-collision"]
    """What is asked."""
    shunting: Shunting
    """The typical shunting movement."""
    switches: Table[Switch]
    """The switches, and the shunting over each."""
    trains: Table[PassingTrain]
    """The trains that pass them."""

    def passage_probability(self, train: PassingTrain, switch: Switch) -> float:
        """Give the probability that one run collides at one switch. `validate` refuses any above 1."""
        if switch.isolated:
            return 0.0
        hours = SECONDS[self.time_unit] / 3600
        shunter_passes, train_passes = self.shunting.signal_pass_probability, train.signal_pass_probability
        overlap = (train.length / train.speed + self.shunting.length / self.shunting.speed) / 1000
        both_move = switch.shunting_rate * overlap * (shunter_passes * (1 + train_passes) + train_passes)
        shunter_stands = switch.stopping_rate * train_passes * switch.stop_time * hours
        train_stands = (
            switch.shunting_rate * shunter_passes * train.stop_probability * train.stop_time * hours
        )
        return both_move + shunter_stands + train_stands

    def faults(self) -> Iterator[Fault]:
        yield from repeated_ids("switches", [switch.id for switch in self.switches])
        yield from repeated_ids("trains", [train.id for train in self.trains])
        if not self.trains:
            yield Fault(("trains",), "has no rows, so there is no risk", warning=True)
        switches = {switch.id: switch for switch in self.switches}
        unknown = 0
        large = []
        for row, train in enumerate(self.trains):
            place = ("trains", row, "route")
            for name in dict.fromkeys(train.route):
                if name not in switches:
                    unknown += 1
                    hint = did_you_mean(name, switches) if unknown <= SHOWN_PROBLEMS else ""
                    yield Fault(place, f'"{name}" is not in switches{hint}')
                    continue
                chance = self.passage_probability(train, switches[name])
                if chance <= SMALL_PROBABILITY:
                    continue
                what = f'train "{train.id}" at switch "{name}" has a collision probability of {chance:.6g}'
                if chance <= 1:
                    large.append((chance, place, what))
                else:
                    yield Fault(place, f"{what}, above 1; check the rates, the times and their units")
        if large:
            _, place, what = max(large, key=lambda found: found[0])
            others = f" (the largest of {len(large)} such passages)" if len(large) > 1 else ""
            message = f"{what}{others}; the formula holds for small values, up to {SMALL_PROBABILITY}"
            yield Fault(place, message, warning=True)


class TrainRisk(Record):
    """The risk of one train."""

    id: str
    """The train."""
    probability: float
    """The probability that one run of it collides."""
    count: int
    """Its runs."""
    expected_collisions: float
    """`count` × `probability`."""


class SwitchRisk(Record):
    """What isolating one switch would save."""

    id: str
    """The switch."""
    isolated: bool
    """Whether it is isolated already."""
    passages: int
    """Train passages over it, in all runs."""
    collisions_avoided: float
    """The fall in `expected_collisions` if this switch alone were isolated."""
    probability_avoided: float
    """The fall in the overall `probability` if this switch alone were isolated."""
    share: float
    """`collisions_avoided` as a share of `expected_collisions`."""


class SideCollisionResult(Result):
    """The risk of side collisions, by train and by switch."""

    kind: Literal["side-collision"] = "side-collision"
    """The kind of the instance."""
    probability: float
    """The probability of at least one collision, over all runs."""
    expected_collisions: float
    """The mean number of runs that collide."""
    trains: list[TrainRisk]
    """Each train, in the order of the input."""
    switches: list[SwitchRisk]
    """Each switch, the one whose isolation would save most first."""
