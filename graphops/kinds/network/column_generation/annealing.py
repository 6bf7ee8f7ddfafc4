"""Plans by simulated annealing over known columns, with capacity as an adaptive penalty.

At first a lot pays little more than the relaxation's prices, whether or not it fits, so lots move freely.
Step by step, room that is free comes to cost nothing and an overload ever more. A leg that stays overloaded
raises its own penalty. So the lots settle all at once, where rounding would fix them one after another.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.kinds.network.column_generation.arrays import Assignment, Records, record
from graphops.kinds.network.column_generation.master import Master
from graphops.kinds.network.column_generation.packing import amount_on, draw_exponential, pack
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.solvers.kernels import kernel, subkernel

# A unit of load that has no room pays `fine`. `first_excess` is added to an overload for being
# one, since only a whole lot can leave. `boost` is the factor by which overloads have raised the fine.
_ROW = record("room fine first_excess boost", "")
# What a row's fine is made from.
_FINE = record("price least_price", "")


class _Cooling(NamedTuple):
    temperature: float
    strictness: float
    """0 charges the prices alone. At 1, room that is free costs nothing."""
    rise: float
    decay: float
    fine: float


@subkernel
def _set_fines(rows: Records, fines: Records, cooling: _Cooling) -> None:
    for number in range(len(rows)):
        row, own = rows[number], fines[number]
        row.boost = 1 + (row.boost - 1) * cooling.decay if row.room >= 0 else row.boost * cooling.rise
        row.boost = min(row.boost, 1e30)
        fine = cooling.fine * cooling.strictness * (own.price + own.least_price) * row.boost
        row.fine = cooling.strictness * own.price + fine


@kernel
def _sweep(
    options: Records,
    tolls: Floats,
    rides: Indices,
    use: Floats,
    limit_of: Indices | None,
    rows: Records,
    fines: Records,
    taken: Indices,
    random: Indices,
    cooling: _Cooling,
) -> int:
    """Draw each lot's option anew from the Boltzmann distribution. Returns the work."""
    _set_fines(rows, fines, cooling)
    work, reach = len(rows) + len(taken), 5 * cooling.temperature
    for lot in range(len(taken)):
        held = options[taken[lot]]
        if held.first == held.last:
            continue
        amounts, best = use[held.commodity], np.inf
        for ridden in rides[held.start : held.end]:
            rows[ridden].room += amount_on(amounts, limit_of, ridden)
        for number in range(held.first, held.last + 1):
            option = options[number]
            if option.value > best + reach:
                break
            cost = option.value + (1 - cooling.strictness) * tolls[number]
            work += 2
            if cost > best + reach:
                continue
            for ridden in rides[option.start : option.end]:
                row, amount = rows[ridden], amount_on(amounts, limit_of, ridden)
                overload = amount - row.room + row.first_excess
                excess = amount if row.room < 0 else overload
                cost += row.fine * excess if row.room < amount else 0.0
            work += 6 + option.end - option.start
            if cost < best + reach:
                # The least of the costs with Gumbel noise is such a draw.
                cost += cooling.temperature * np.log(draw_exponential(random))
                if cost < best:
                    best, taken[lot] = cost, number
        held = options[taken[lot]]
        for ridden in rides[held.start : held.end]:
            rows[ridden].room -= amount_on(amounts, limit_of, ridden)
    return work // 4


def annealed(
    guide: Master, plan: Assignment, sweeps: int, random: np.random.Generator
) -> Generator[int, None, Assignment]:
    """A column for each lot, which may still overload a few legs. Yields the work as it is done.

    It starts from `plan`, whose columns are added to `guide`.
    """
    in_plan, tuning = guide.add(plan), PARAMETERS
    columns, use = guide.known.columns, guide.context.use
    usual = use.mean(axis=0)
    value = columns["cost"] + guide.shortfall_charges()[columns["commodity"], columns["tier"]]
    value[np.isinf(value)] = tuning.refusal_penalty * (
        columns["cost"].max() + guide.price.sum(axis=0) @ usual + 1
    )
    loss = max(guide.loss_of(in_plan) / len(in_plan), 1e-9 * float(plan.columns["cost"].mean()), 1e-100)
    wanted = (guide.reduced <= tuning.annealing_reach * loss) & (guide.ranks() < tuning.annealing_columns)
    packing = pack(guide, wanted, in_plan, value)
    rows, fines = np.zeros(len(packing.room), _ROW), np.zeros(len(packing.room), _FINE)
    rows["room"], usual = packing.room, usual if packing.limit_of is None else usual[packing.limit_of]
    rows["first_excess"] = tuning.first_excess * usual
    fines["price"] = np.bincount(packing.row_of, guide.price_with_cuts().ravel(), len(rows) + 1)[:-1]
    fines["least_price"], rows["boost"] = tuning.least_price * loss / usual, 1
    priced = (guide.reduced + guide.cheapest[columns["commodity"]])[packing.places]
    tolls = np.where(np.isfinite(priced), priced - packing.options["value"], 0)
    rides, state = packing.rides.indices.astype(np.uint32), random.integers(2**62, size=1)
    limit_of, taken = packing.limit_of, packing.taken
    strictness = random.uniform(*tuning.first_strictness)
    yield tuning.packing_work * len(guide.known.legs)
    for sweep in range(sweeps + max(sweeps // 4, tuning.last_sweeps)):
        done = min(sweep / sweeps, 1.0)
        if done == 1 and (rows["room"] >= 0).all():
            break
        cooling = _Cooling(
            temperature=loss * tuning.first_temperature * tuning.cooling**done,
            strictness=strictness ** (1 - done),
            rise=tuning.fine_rise,
            decay=tuning.fine_decay if done < 1 else 1.0,
            fine=tuning.fine,
        )
        yield _sweep(packing.options, tolls, rides, use, limit_of, rows, fines, taken, state, cooling) + 1000
    return packing.plan()
