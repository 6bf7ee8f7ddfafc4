"""`kind: crossing-invest`: which level crossings get which protection."""

import math
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Literal, Self

from pydantic import Field

from graphops.errors import SHOWN_PROBLEMS, did_you_mean
from graphops.schema.crossings.history import History, history_faults, raw_count_faults
from graphops.schema.crossings.rows import (
    MOST_RUNS,
    Crossing,
    CrossingPassage,
    CrossingTrain,
    PassageProbability,
    SystemOption,
    Upgrade,
)
from graphops.schema.instance import Instance, Options, repeated_ids
from graphops.schema.source import Fault
from graphops.schema.terms import columns_of, parse_term
from graphops.schema.values import Count, NonNegative, Number, Positive, Probability, Table

COST_RANGE = (1e-30, 1e30)


def exact_money(amount: float) -> Fraction:
    """Recover the decimal that was meant, to 15 digits, so that 0.1 + 0.2 fits a budget of 0.3."""
    if amount == int(amount) and abs(amount) < 2**53:
        return Fraction(int(amount))
    return Fraction(Decimal(f"{amount:.15g}"))


class CrossingOptions(Options):
    """How to choose the plan."""

    method: Literal["auto", "milp", "chernoff"] = "auto"
    """`milp` gives each knapsack to the solver first; `chernoff` minimises the Chernoff guarantee."""
    frontier: Annotated[Count, Field(ge=1, le=1000)] | None = None
    """Also find the best plan at this many budgets, from 0 to the cost of the safest plan."""


class CrossingInvest(Instance):
    """Give each level crossing one protection system, within a budget, so that collisions are fewest."""

    kind: Literal["crossing-invest"]
    """What is asked."""
    budget: NonNegative
    """The most that may be spent, in the unit of the costs."""
    objective: Literal["no-collision", "quantile"] = "no-collision"
    """Make no collision at all most likely, or make the quantile of their number least."""
    confidence: Annotated[Number, Field(ge=1e-15, lt=1)] = 0.95
    """The level of the quantile."""
    crossings: Table[Crossing]
    """The level crossings."""
    options: Table[SystemOption] | None = None
    """Full form: the systems that each crossing may get."""
    probabilities: Table[PassageProbability] | None = None
    """Full form: the probability of a collision at each crossing, with each of its systems."""
    trains: Table[CrossingTrain] | None = None
    """Full form: how often each train runs; once if this table is not given."""
    passages: Table[CrossingPassage] | None = None
    """Full form: the crossings that each train passes."""
    upgrades: Table[Upgrade] | None = None
    """Short form: the changes of system on offer."""
    years: Positive | None = None
    """Short form: the period over which collisions are counted."""
    history: History | None = None
    """Short form: estimate each crossing's `collisions_per_year` from its count of `collisions`."""
    collision_cost: Positive | None = None
    """What one collision costs, in the unit of the costs. It adds benefit–cost ratios to the result."""
    discount_rate: Probability | None = None
    """Short form: the yearly rate at which the benefit of later years is discounted; none if not given."""
    solve: CrossingOptions = CrossingOptions()
    """How to solve."""

    @property
    def short_form(self) -> bool:
        """Whether the instance is an inventory, and not a timetable."""
        return self.upgrades is not None

    @property
    def allowed_tail(self) -> float:
        """1 − `confidence`, taken in decimals: in binary, 1 − 0.9 is less than 0.1."""
        return float(1 - Decimal(repr(self.confidence)))

    @property
    def collision_value(self) -> float | None:
        """Today's value of a collision avoided. They spread over `years`, and count at a year's end."""
        if not (self.collision_cost and self.discount_rate and self.years):
            return self.collision_cost
        annuity = -math.expm1(-self.years * math.log1p(self.discount_rate)) / self.discount_rate
        return self.collision_cost * annuity / self.years

    def term_columns(self) -> set[str] | None:
        terms = self.history.terms if self.history else ()
        # The report labels a crossing with its name or location.
        return None if terms is None else {"name", "location", *columns_of(map(parse_term, terms))}

    def with_rates(self, rates: Sequence[float]) -> Self:
        """Return the short form that a history stands for, given each crossing's collisions a year."""
        crossings = []
        for crossing, rate in zip(self.crossings, rates, strict=True):
            rated = crossing.model_copy(update={"collisions_per_year": rate})
            # Traffic that is unknown, or too thin for the collisions, only spreads them over runs.
            if rated.trains_per_day is None or self.traffic(rated)[1] >= 1:
                rated = rated.model_copy(update={"trains_per_day": max(1.0, rate)})
            crossings.append(rated)
        return self.model_copy(update={"crossings": tuple(crossings), "history": None})

    def traffic(self, crossing: Crossing) -> tuple[int, float]:
        """Return the runs over a crossing of the short form, and the probability that each collides."""
        years = self.years or 0.0
        runs = max(1, round(365 * years * (crossing.trains_per_day or 0.0)))
        return runs, (crossing.collisions_per_year or 0.0) * years / runs

    def faults(self) -> Iterator[Fault]:
        if not self.crossings:
            yield Fault(("crossings",), "there must be at least one crossing")
        yield from repeated_ids("crossings", [crossing.id for crossing in self.crossings])
        if misplaced := list(self._form_faults()):
            yield from misplaced
            return
        for table in ("options", "upgrades", "passages"):
            if getattr(self, table) == ():
                effect = "there is no risk" if table == "passages" else "nothing can be bought"
                yield Fault((table,), f"has no rows, so {effect}", warning=True)
        yield from self._cost_faults()
        if self.discount_rate is not None and self.collision_cost is None:
            yield Fault(("discount_rate",), "has no effect without collision_cost", warning=True)
        if self.short_form:
            yield from self._inventory_faults()
            if self.history:
                yield from history_faults(self.history, self.crossings, self.version)
            else:
                yield from raw_count_faults(self.crossings)
            yield from self._upgrade_faults()
        else:
            yield from self._option_faults()
            yield from self._passage_faults()

    def _form_faults(self) -> Iterator[Fault]:
        full, short = ("options", "probabilities", "passages"), ("upgrades", "years")
        forms = "give either options, probabilities and passages, or upgrades and years"
        is_short = self.short_form or (bool(self.years or self.history) and self.passages is None)
        for key in short if is_short else full:
            if getattr(self, key) is None:
                yield Fault((key,), f"is missing; {forms}")
        for key in (*full, "trains") if is_short else (*short, "history", "discount_rate"):
            if getattr(self, key) is not None:
                yield Fault((key,), f"belongs to the {'full' if is_short else 'short'} form; {forms}")

    def _cost_faults(self) -> Iterator[Fault]:
        least, most = COST_RANGE
        table = "upgrades" if self.short_form else "options"
        for row, offer in enumerate(getattr(self, table)):
            if offer.cost and not least <= offer.cost <= most:
                yield Fault((table, row, "cost"), f"{offer.cost:g} must be 0, or from {least:g} to {most:g}")

    def _inventory_faults(self) -> Iterator[Fault]:
        needed = () if self.history else ("trains_per_day", "collisions_per_year")
        for row, crossing in enumerate(self.crossings):
            missing = [column for column in needed if getattr(crossing, column) is None]
            for column in missing:
                counted = column == "collisions_per_year" and crossing.collisions is not None
                hint = "; to estimate it from collisions, add `history: {years: N}`" if counted else ""
                yield Fault(("crossings", row, column), f"is missing; the short form needs it{hint}")
            # A cell that could not be read stands here as NaN.
            if missing or math.isnan((self.years or 0) * (crossing.trains_per_day or 0)):
                continue
            if 365 * (self.years or 0) * (crossing.trains_per_day or 0) > MOST_RUNS:
                message = f"{crossing.trains_per_day:g} makes more than {MOST_RUNS:.0e} train runs"
                yield Fault(("crossings", row, "trains_per_day"), message)
                continue
            runs, probability = self.traffic(crossing)
            if probability > 1 and not self.history:
                yield Fault(
                    ("crossings", row, "collisions_per_year"),
                    f"{crossing.collisions_per_year:g} gives each of {runs} train run(s) a probability "
                    f"of {probability:.6g}; it must be at most 1",
                )

    def _upgrade_faults(self) -> Iterator[Fault]:
        installed = dict.fromkeys(crossing.installed for crossing in self.crossings)
        upgrades = self.upgrades or ()
        offered = {upgrade.to for upgrade in upgrades}
        seen = set()
        for row, upgrade in enumerate(upgrades):
            if upgrade.from_ == upgrade.to:
                yield Fault(("upgrades", row, "to"), f'"{upgrade.to}" is also its `from`; name a new system')
            elif (upgrade.from_, upgrade.to) in seen:
                message = f'an earlier row already upgrades "{upgrade.from_}" to "{upgrade.to}"'
                yield Fault(("upgrades", row, "to"), message)
            elif upgrade.from_ not in installed and upgrade.from_ not in offered:
                message = f'no crossing has "{upgrade.from_}"{did_you_mean(upgrade.from_, installed)}'
                yield Fault(("upgrades", row, "from"), message, warning=True)
            seen.add((upgrade.from_, upgrade.to))
        # A misspelt system would silently keep its crossing out of every plan.
        known = dict.fromkeys(name for upgrade in upgrades for name in (upgrade.from_, upgrade.to))
        told = set(known)
        for row, crossing in enumerate(self.crossings):
            if crossing.installed not in told and len(told) < len(known) + SHOWN_PROBLEMS:
                told.add(crossing.installed)
                hint = did_you_mean(crossing.installed, known)
                message = f'no upgrade is open to "{crossing.installed}"{hint}'
                yield Fault(("crossings", row, "installed"), message, warning=True)

    def _option_faults(self) -> Iterator[Fault]:
        installed = {crossing.id: crossing.installed for crossing in self.crossings}
        for table in ("options", "probabilities", "passages"):
            yield from self._unknown(table, "crossing", installed, "crossings")
        seen = set()
        for row, option in enumerate(self.options or ()):
            if (option.crossing, option.system) in seen:
                message = f'an earlier row already offers "{option.system}" at "{option.crossing}"'
                yield Fault(("options", row, "system"), message)
            elif option.cost and installed.get(option.crossing) == option.system:
                message = f'"{option.system}" is installed at "{option.crossing}", so it costs 0'
                yield Fault(("options", row, "cost"), f"{message}, not {option.cost:.15g}", warning=True)
            seen.add((option.crossing, option.system))

    def _passage_faults(self) -> Iterator[Fault]:
        if self.trains is not None:
            yield from repeated_ids("trains", [train.id for train in self.trains])
            yield from self._unknown("passages", "train", {t.id: t for t in self.trains}, "trains")
        periods = dict.fromkeys(passage.period for passage in self.passages or () if passage.period)
        given, told = set(), set(periods)
        for row, entry in enumerate(self.probabilities or ()):
            if (entry.crossing, entry.system, entry.period) in given:
                message = f'an earlier row already covers "{entry.system}" at "{entry.crossing}"'
                yield Fault(("probabilities", row, "system"), message + _during(entry.period))
            given.add((entry.crossing, entry.system, entry.period))
            if entry.period and entry.period not in told and len(told) < len(periods) + SHOWN_PROBLEMS:
                told.add(entry.period)
                message = f'no passage is in "{entry.period}"{did_you_mean(entry.period, periods)}'
                yield Fault(("probabilities", row, "period"), message, warning=True)

        systems = {crossing.id: {crossing.installed: None} for crossing in self.crossings}
        for option in self.options or ():
            systems.get(option.crossing, {})[option.system] = None
        checked = set()
        for row, passage in enumerate(self.passages or ()):
            crossing, period = passage.crossing, passage.period
            if (crossing, period) in checked:
                continue
            checked.add((crossing, period))
            if lacking := [
                f'"{system}"'
                for system in systems.get(crossing, ())
                if (crossing, system, period) not in given and (crossing, system, None) not in given
            ]:
                when = _during(period) or " for a passage without a period"
                message = f'"{crossing}" has no probability with {" or ".join(lacking)}{when}'
                yield Fault(("passages", row, "crossing"), f"{message}; add a row to probabilities")

    def _unknown(self, table: str, column: str, known: Collection[str], home: str) -> Iterator[Fault]:
        rows = (row for row, entry in enumerate(getattr(self, table)) if getattr(entry, column) not in known)
        for found, row in enumerate(rows):
            name = getattr(getattr(self, table)[row], column)
            hint = did_you_mean(name, known) if found < SHOWN_PROBLEMS else ""
            yield Fault((table, row, column), f'"{name}" is not in {home}{hint}')


def _during(period: str | None) -> str:
    return f' in period "{period}"' if period else ""
