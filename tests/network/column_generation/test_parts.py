"""The search, the cuts and the enumeration model, each against enumeration."""

import itertools

import numpy as np
import pytest
from scipy.sparse import csr_array

import graphops
from graphops.control import Control
from graphops.network.column_generation import enumeration
from graphops.network.column_generation.context import SolveContext
from graphops.network.column_generation.cuts import make_grid, separate
from graphops.network.column_generation.labeling import LISTING
from graphops.network.column_generation.planner import Planner
from tests.network.brute import itineraries, tiny_instance
from tests.network.column_generation.crowds import crowded_instance, optimum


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
        instance = graphops.load(tiny_instance(seed, legs=30))
        with SolveContext(instance) as context:
            lots, request = np.arange(len(instance.cargo)), context.pricer.request(LISTING, wanted=20_000)
            found = context.pricer.each(request, lots, context.timetable.capacity, Control())
        listed = [{} for _ in lots]
        for cost, lot, start, size in found.columns.tolist():
            listed[lot][tuple(context.timetable.rows[found.legs[start : start + size]].tolist())] = cost
        assert listed == [pytest.approx(options) for options in fitting(instance)], seed
        assert np.isinf(request.bound).all()


@pytest.mark.parametrize("effort", [None, 25], ids=["exact", "out of effort"])
def test_pricing_is_exact_and_its_bound_holds_even_when_cut_short(effort):
    for seed in range(150):
        instance = graphops.load(tiny_instance(seed, legs=30))
        by_row = np.random.default_rng(seed).choice([0, 0, 1.5, 9], len(instance.legs))
        cheapest = np.array(
            [
                min(
                    (cost + lot.weight * by_row[list(rows)].sum() for rows, cost in options.items()),
                    default=np.inf,
                )
                for lot, options in zip(instance.cargo, fitting(instance), strict=True)
            ]
        )
        with SolveContext(instance) as context:
            capacity, priced = (
                context.timetable.capacity,
                context.pricer.at(by_row[context.timetable.rows], None),
            )
            for pricer in (priced, priced.sharpened(capacity)):
                request = pricer.request()._replace(**({"effort": effort} if effort else {}))
                pricer.each(request, np.arange(len(cheapest)), capacity, Control())
                assert (request.bound <= cheapest * (1 + 1e-12)).all(), seed
                assert effort or request.bound == pytest.approx(cheapest), seed


def test_a_cut_is_violated_by_the_mix_and_by_no_load_that_fits():
    made = 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        weight = rng.integers(0, 30, 9) if seed % 2 else rng.uniform(0, 30, 9)
        capacity = np.array([rng.uniform(30, 70)])
        shares = rng.random(9) * (rng.random(9) < 0.7)
        shares = np.minimum(shares * capacity / (shares @ weight + 1e-9), 1)
        grid = make_grid(weight.astype(float), capacity)
        cuts = separate(grid, csr_array(shares[None, :]), np.array([0]), 0.01)
        if len(cuts.leg):
            made += 1
            coefficients = cuts.table[0, grid.grade]
            np.add.at(coefficients, cuts.members[0], cuts.bonus[0])
            loads = np.array(list(itertools.product((0, 1), repeat=9)))
            assert (loads[loads @ weight <= capacity] @ coefficients).max() <= 1 + 1e-9, seed
            assert shares @ coefficients > 1.01, seed
    assert made > 50


def test_a_model_too_big_for_this_process_is_solved_in_a_worker(monkeypatch):
    monkeypatch.setattr(enumeration, "_IN_PROCESS", 0)
    instance = crowded_instance(5, lots=15)
    with SolveContext(graphops.load(instance)) as context:
        capacity = context.timetable.capacity
        planner = Planner(context, capacity, Control())
        refused, greedy = planner.value()
        listing = enumeration.list_itineraries(
            context, capacity, planner.lagrangian, refused, np.inf, 10**5, Control()
        )
        columns = context.pool.add(listing.found)
        plan, bound = enumeration.settle(
            context, capacity, planner.lagrangian.cuts, planner.plan, columns, False, 0, 10**6, Control()
        )
        assert greedy > context.pool.value(plan)[1] == pytest.approx(optimum(instance)[1]) == bound
