"""The search, the cuts and the enumeration model, each against enumeration."""

import numpy as np
import pytest
from scipy.sparse import csr_array

import graphops
from graphops.core.control import Control
from graphops.kinds.network.column_generation import enumeration
from graphops.kinds.network.column_generation.columns import distinct, join, legs_of, select
from graphops.kinds.network.column_generation.cuts import make_grid, separate
from graphops.kinds.network.column_generation.packing import pack
from graphops.kinds.network.column_generation.parameters import SearchParameters
from graphops.kinds.network.column_generation.planner import Planner
from graphops.kinds.network.column_generation.plans import value_of
from tests.kinds.network.brute import itineraries, tiny_instance
from tests.kinds.network.column_generation.crowds import context_of, crowded_instance, optimum
from tests.kinds.network.disruptions import tiny_orders, with_limits


def varied(seed):
    return graphops.load((tiny_orders if seed % 2 else tiny_instance)(seed, legs=30))


def fitting(instance):
    """Each lot's itineraries, without those on a leg too small for it."""
    return [
        {
            rows: cost
            for rows, cost in options.items()
            if all(instance.legs[r].capacity >= lot.weight for r in rows)
        }
        for lot, options in zip(instance.cargo, itineraries(instance), strict=True)
    ]


def test_listing_finds_every_itinerary_at_its_cost():
    for seed in range(150):
        instance = varied(seed)
        with context_of(instance) as context:
            demands, timetable = np.arange(len(context.arrays.demands)), context.departures
            priced = context.pricer.listing(demands, demands + np.inf, context.capacity, Control(), 20_000)
            found = join(priced.found, context.commodities.standing_still())
        listed = [{} for _ in context.count]
        for number, column in enumerate(found.columns):
            listed[column["commodity"]][tuple(timetable.rows[legs_of(found, number)].tolist())] = column[
                "cost"
            ]
        expected = [pytest.approx(options) for options in fitting(instance)]
        assert [listed[commodity] for commodity in context.commodities.of_lot] == expected, seed
        assert np.isinf(priced.bound).all()


@pytest.mark.parametrize(
    ("effort", "tolerance"), [(None, 0), (25, 0), (None, 0.2)], ids=["exact", "tired", "rough"]
)
def test_pricing_is_exact_and_its_bound_holds_even_when_cut_short(effort, tolerance):
    for seed in range(100):
        instance = varied(seed)
        by_row = np.random.default_rng(seed).choice([0, 0, 1.5, 9], len(instance.legs))
        cheapest = np.array(
            [
                min(
                    (cost + lot.weight * by_row[list(rows)].sum() for rows, cost in options.items() if rows),
                    default=np.inf,
                )
                for lot, options in zip(instance.cargo, fitting(instance), strict=True)
            ]
        )
        with context_of(instance) as context:
            demands, timetable = context.commodities.of_lot, context.departures
            pricer = context.pricer.at(by_row[timetable.rows, None])
            bound = pricer.cheapest(
                demands, demands + np.inf, context.capacity, Control(), tolerance, effort
            ).bound
        assert (bound <= cheapest * (1 + 1e-12)).all(), seed
        assert effort or bound == pytest.approx(cheapest, rel=tolerance + 1e-9), seed


@pytest.mark.parametrize("most_steps", [160, 4000])
def test_a_cut_is_violated_by_the_mix_and_by_no_load_that_fits(most_steps):
    made = 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        weight = rng.integers(0, 30, 9) if seed % 2 else rng.uniform(0, 30, 9)
        capacity = np.array([rng.uniform(30, 70)])
        count = rng.choice([1, 1, 1, 1, 1, 3], 9)
        shares = count * rng.random(9) * (rng.random(9) < 0.7)
        shares = np.minimum(shares * capacity / (shares @ weight + 1e-9), count)
        grid = make_grid(weight.astype(float), capacity, most_steps)
        cuts = separate(grid, count, csr_array(shares[None, :]), np.array([0]), capacity)
        if len(cuts.knapsack):
            made += 1
            coefficients = cuts.table[0, grid.grade]
            np.add.at(coefficients, cuts.members[0], cuts.bonus[0])
            loads = np.indices(count + 1).reshape(9, -1).T
            assert (loads[loads @ weight <= capacity] @ coefficients).max() <= 1 + 1e-9, seed
            assert shares @ coefficients > 1.01, seed
    assert made > 50


@pytest.mark.parametrize("seed", range(8))
def test_the_rows_that_local_search_keeps_are_overloaded_just_when_some_leg_is(seed):
    rng, instance = np.random.default_rng(seed), crowded_instance(seed, lots=7)
    for leg in instance["legs"]:
        leg["capacity"] *= rng.choice([1, 1, 1, 0.8])
    with context_of(with_limits(instance, seed) if seed % 2 else instance) as context:
        planner = Planner(context, context.capacity, Control())
        master, demands = planner.relaxation.master, np.arange(len(context.arrays.demands))
        master.add(
            context.pricer.listing(demands, demands + np.inf, context.capacity, Control(), 20_000).found
        )
        in_plan, verdicts = master.add(planner.plan), []
        for _ in range(30):
            packing = pack(master, rng.random(len(master.keys)) < 0.1, in_plan, master.known.columns["cost"])
            use = context.use[packing.options["commodity"]][:, 0 if seed % 2 == 0 else packing.limit_of]
            takes = packing.rides.toarray() * use.reshape(len(use), -1)
            own = packing.options[packing.taken]
            for taken in rng.integers(own["first"], own["last"] + 1, (10, len(own))):
                room = packing.room + takes[packing.taken].sum(axis=0) - takes[taken].sum(axis=0)
                overloaded = context.capacity.overloaded(context.loads(select(packing.found, taken)))
                assert (room < 0).any() == bool(len(overloaded))
                verdicts.append(bool(len(overloaded)))
    assert len(set(verdicts)) == 2


def test_a_model_too_big_for_this_process_is_solved_in_a_worker(monkeypatch):
    monkeypatch.setattr(enumeration, "PARAMETERS", SearchParameters(in_process_entries=0))
    instance = crowded_instance(5, lots=15)
    with context_of(instance) as context:
        planner = Planner(context, context.capacity, Control())
        shortfall, greedy = planner.value()
        search = enumeration.Enumeration(context, planner.capacity, 10, Control())
        found = distinct(search.listing(planner.lagrangian, planner.plan, shortfall, 1e9).found)
        plan, bound = search.settle(planner.lagrangian.cuts, planner.plan, found, False, 0)
        assert greedy > value_of(plan).cost == pytest.approx(optimum(instance)[1]) == bound
