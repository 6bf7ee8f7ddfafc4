"""Plans by simulated annealing over known columns, with capacity as an adaptive penalty.

At first a lot pays little more than the relaxation's prices, whether or not it fits, so lots move freely.
Step by step, room that is free comes to cost nothing and an overload ever more. A leg that stays overloaded
raises its own penalty. So the lots settle all at once, where rounding would fix them one after another.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.kinds.network.column_generation.arrays import Assignment, Record, Records, record
from graphops.kinds.network.column_generation.master import Master
from graphops.kinds.network.column_generation.packing import amount_on, draw, pack
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.solvers.kernels import kernel, subkernel

# A unit of load that has no room pays `fine`. `first_excess` is added to an overload for being
# one, since only a whole lot can leave. `boost` is the factor by which overloads have raised the fine.
_ROW = record("room fine first_excess boost", "")
# What a row's fine is made from.
_FINE = record("price least_price", "")
_NOISE = np.log(-np.log(np.linspace(1, 0, 2049)[1::2]))
"""Even quantiles of the Gumbel distribution for minima, ascending. A table is quicker than two logarithms."""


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


@subkernel
def _fine(row: Record, amount: float) -> float:
    """What a lot pays for being added to a row."""
    excess = amount if row.room < 0 else amount - row.room + row.first_excess
    return float(row.fine * (excess if row.room < amount else 0.0))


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
    noise: Floats,
    random: Indices,
    cooling: _Cooling,
) -> int:
    """Draw each lot's option anew from the Boltzmann distribution. Returns the work."""
    _set_fines(rows, fines, cooling)
    work, reach = len(rows) + 8 * len(taken), -cooling.temperature * noise[0]
    for lot in range(len(taken)):
        was = taken[lot]
        held = options[was]
        if held.first == held.last:
            continue
        amounts, best = use[held.commodity], held.value + (1 - cooling.strictness) * tolls[was]
        # The least of the costs with Gumbel noise is such a draw.
        best += cooling.temperature * noise[np.uint32(draw(random, len(noise)))]
        for ridden in rides[held.start : held.end]:
            rows[ridden].room += amount_on(amounts, limit_of, ridden)
            best += _fine(rows[ridden], amount_on(amounts, limit_of, ridden))
        work += 2 * (held.end - held.start)
        for number in range(np.uint32(held.first), np.uint32(held.last + 1)):
            option = options[number]
            if option.value > best + reach:
                break
            cost = option.value + (1 - cooling.strictness) * tolls[number]
            cost += cooling.temperature * noise[np.uint32(draw(random, len(noise)))]
            work += 3
            if cost >= best or number == was:
                continue
            work += 8
            for ridden in rides[option.start : option.end]:
                cost += _fine(rows[ridden], amount_on(amounts, limit_of, ridden))
                work += 1
                if cost >= best:
                    break
            else:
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
    strictness, fine = (
        np.exp(random.uniform(*np.log(ends))) for ends in (tuning.first_strictness, tuning.fine)
    )
    yield tuning.packing_work * len(guide.known.legs)
    for sweep in range(sweeps + max(sweeps // 4, tuning.last_sweeps)):
        done = min(sweep / sweeps, 1.0)
        if done == 1 and (rows["room"] >= 0).all():
            break
        cooling = _Cooling(
            temperature=loss * tuning.first_temperature * tuning.cooling**done,
            strictness=strictness ** (1 - done),
            rise=tuning.fine_rise,
            decay=tuning.fine_decay ** ((1 - done) ** tuning.decay_taper),
            fine=fine,
        )
        yield (
            _sweep(packing.options, tolls, rides, use, limit_of, rows, fines, taken, _NOISE, state, cooling)
            + 1000
        )
    return packing.plan()
