"""`quote`, against exhaustive search and as a command."""

import json
import random
from operator import add

import pytest

from graphops import load, solve
from graphops.core.control import Control
from graphops.errors import SolverError
from graphops.io.loading.enquiry import load_case
from graphops.kinds.network import quote as method
from graphops.kinds.network.check.quote import quote_faults
from graphops.kinds.network.report.quote import order_lines
from graphops.solving import answer_enquiry
from tests.cli.support import cli  # noqa: F401
from tests.kinds.network.brute import Day, amounts, capacities, fits, tiny_instance
from tests.kinds.network.disruptions import disrupted, plan_of, tiny_orders, with_limits
from tests.kinds.network.replanning.test_rolling import DAY, on_day, stamp, week


def ask(instance, plan, **flags):
    flags["amounts"] = list(flags.get("amounts", {}).items())
    return answer_enquiry(load_case(instance, plan, flags), Control())


def enquiries(rng, instance, now, count):
    nodes = [node["id"] for node in instance["nodes"]]
    for _ in range(count):
        lot = dict(zip(("origin", "destination"), rng.sample(nodes, 2), strict=True))
        lot |= {"weight": rng.choice([0, 2, 4, 9]), "ready": max(0, now + rng.choice([-10, 0, 0, 10]))}
        if "limits" in instance:
            lot["amounts"] = {
                "length": rng.choice([0, 60, 110]),
                "dangerous": rng.choice(["yes", "no", "no"]),
            }
        yield lot | {"by": rng.choice([None, None, now + instance["horizon"] // 3])}


def holds(result, instance, plan, asked, now, events, lead=0, closures=(), **own):
    """Compare with every itinerary on `instance`, whose clock starts `lead` before the result's."""
    row = {key: asked[key] for key in ("origin", "destination", "weight")} | asked.get("amounts", {})
    row |= {"id": "new", "ready": asked["ready"] + lead} | own
    dwell = [each for each in instance.get("dwell", ()) if "cargo" not in each]
    news = {"plan": {"cargo": []}, "now": now + lead, "events": events, "closures": list(closures)}
    day, book = Day(instance | {"cargo": [row], "dwell": dwell, "replan": news}), load(instance)
    lot, size = day.instance.cargo[0], {lot.id: amounts(lot) for lot in book.cargo}

    def has_room(leg, lots):
        taken = [0] * len(capacities(leg))
        for each in lots:
            taken = list(map(add, taken, size[each["id"]])) if leg.id in each.get("legs", ()) else taken
        return fits(amounts(lot), [max(0, a - b) + 1e-9 for a, b in zip(capacities(leg), taken, strict=True)])

    def cheapest(lots):
        found = {}
        for rows, (_, cost) in day.menu(lot).items():
            legs = [day.legs[k] for k in rows or ()]
            delivered = legs and legs[-1].to == lot.destination and legs[-1].arrive < day.horizon
            if delivered and all(has_room(leg, lots) for leg in legs):
                found[legs[-1].arrive - lead] = min(cost, found.get(legs[-1].arrive - lead, cost))
        return [(arrival, pytest.approx(cost)) for arrival, cost in sorted(found.items())]

    possible = cheapest(plan["cargo"])
    in_time = [each for each in possible if asked["by"] is None or each[0] <= asked["by"]]
    assert [(offer.arrival, offer.objective) for offer in result.offers] == in_time[:3]
    assert result.status == ("ok" if in_time else "infeasible")
    if not in_time:
        late, ideal = result.earliest_offer, cheapest([])
        assert ([(late.arrival, late.objective)] if late else []) == possible[:1]
        assert result.best_arrival == (ideal[0][0] if ideal else None)
        assert bool(result.full_legs) == (bool(ideal) and (not late or late.arrival > ideal[0][0]))
        legs = {leg.id: leg for leg in day.legs.values()}
        assert not any(has_room(legs[full.leg], plan["cargo"]) for full in result.full_legs)


@pytest.mark.parametrize("seed", range(30))
def test_offers_equal_exhaustive_search_with_limits_events_and_defaults(seed):
    rng, instance = random.Random(seed), tiny_orders(seed, legs=36, cargo=4, carried=False)
    instance = with_limits(instance, seed) if seed % 2 else instance
    plan, now, events = plan_of(instance, rng), 0, []
    if seed % 3:
        news = disrupted(instance, plan, seed)["replan"]
        now = news["now"] // 2
        events = [{"at": now} | event for event in news["events"]]
        plan["replan"] = load(instance | {"replan": news | {"now": now, "pin": []}}).replan_terms().to_json()
    own = {name: rng.choice([15, 30, 50]) for name in ("max_wait", "max_transit") if rng.random() < 0.25}
    loaded = load(instance)
    loaded.source.defaults["cargo",] = own
    for asked in enquiries(rng, instance, now, 4):
        holds(ask(loaded, plan, **asked), instance, plan, asked, now, events, **own)


@pytest.mark.parametrize("seed", range(40))
def test_offers_are_exact_where_riding_in_circles_would_be_cheapest(seed):
    rng, legs = random.Random(seed), []
    for number in range(45):
        (start, end), depart = rng.sample("ABCDEF", 2), rng.randrange(0, 60, 2)
        times = {"depart": depart, "arrive": depart + rng.choice([0, 2, 4, 8])}
        legs.append({"id": f"L{number}", "from": start, "to": end, "capacity": 9} | times)
    instance = {"kind": "schedule", "version": 2, "horizon": 70, "legs": legs, "cargo": []}
    instance |= {"nodes": [{"id": node} for node in "ABCDEF"], "weights": {"dwell": 3, "origin_wait": 5}}
    instance |= rng.choice([{}, {"max_legs": 3}, {"max_dwell": 12}])
    own, plan, loaded = rng.choice([{}, {"max_transit": 25}]), {"cargo": []}, load(instance)
    loaded.source.defaults["cargo",] = own
    for asked in enquiries(rng, instance, 0, 3):
        holds(ask(loaded, plan, **asked), instance, plan, asked, 0, [], **own)


@pytest.mark.parametrize("seed", range(5))
def test_works_and_closures_take_their_legs_away(seed):
    rng, works = random.Random(seed), tiny_instance(seed, window=True, legs=26, cargo=3)
    instance = {key: value for key, value in works.items() if key != "window"} | {"kind": "schedule"}
    plan = solve(works)
    events = [{"leg": leg, "cancel": "yes", "at": -100} for leg in plan["closed_legs"]]
    for asked in enquiries(rng, instance, 0, 4):
        holds(ask(rng.choice([works, instance]), plan, **asked), instance, plan, asked, 0, events)
    line = {end: instance["legs"][-1][end] for end in ("from", "to")}
    closures = [line | {"end": 40, "trains": rng.choice(["stop", "wait", "resume"])}]
    plan = solve(instance | {"replan": {"plan": plan_of(instance), "now": 5, "closures": closures}})
    for asked in enquiries(rng, instance, 5, 4):
        holds(ask(instance, plan, **asked), instance, plan, asked, 5, [], closures=closures)


@pytest.mark.parametrize("seed", range(6))
def test_a_rolled_plan_is_quoted_on_its_own_days(seed):
    rng, railway, now = random.Random(seed), week(seed), (-120, 300)[seed % 2]
    first = solve(on_day(railway, 0))
    events = [{"trip": trip["trip"], "delay": 200, "at": stamp(DAY + now)} for trip in first["trips"][-2:]]
    plan = solve(on_day(railway, 1, 3, replan={"plan": first, "now": now, "events": events}))
    for asked in enquiries(rng, on_day(railway, 0, 4), now, 4):
        asked["ready"] = now
        result = ask(on_day(railway, 0), plan, **asked)
        holds(result, on_day(railway, 0, 4), plan, asked, now, events, lead=DAY)


@pytest.fixture
def line(tmp_path):
    """Three trains a day from Port to Mill. The plan's one lot takes most of the first one's length."""
    trains = [
        "1,Port,Mill,6:00,8:00,100,yes",
        "2,Port,Mill,9:00,11:00,100,no",
        "3,Port,Mill,12:00,14:00,,yes",
    ]
    (tmp_path / "trains.csv").write_text("\n".join(["train,from,to,depart,arrive,metres,hazmat", *trains]))
    (tmp_path / "orders.csv").write_text(
        "Order;customer;origin;destination;ready;weight;length;dangerous;deadline\nQ1;K;Port;Mill;0:00;10;80;no;\n"
    )
    (tmp_path / "instance.yaml").write_text(
        "kind: schedule\nversion: 3\nstart: 2026-03-09\nhorizon: 24h\n"
        "trains: {file: trains.csv, defaults: {capacity: 50}}\nlimits: {length: metres, dangerous: hazmat}\n"
        "cargo: {file: orders.csv, columns: {id: Order}, defaults: {length: 30}}\n"
    )
    (tmp_path / "plan.json").write_text(json.dumps(solve(tmp_path)))
    return tmp_path


LOT = ("--from", "Port", "--to", "Mill", "--weight", "5")


def test_the_row_is_carried_by_the_next_replan_and_no_file_changes(line, cli):  # noqa: F811
    before = {path: path.read_bytes() for path in line.iterdir()}
    ran = cli("quote", line, line / "plan.json", *LOT, "--with", "Dangerous=yes")
    assert (ran.code, ran.err, [offer["trains"] for offer in ran.json["offers"]]) == (0, "", [["3"]])
    assert before == {path: path.read_bytes() for path in line.iterdir()}

    flags = {"origin": "Port", "destination": "Mill", "weight": "5"}
    lines = order_lines(load_case(line, line / "plan.json", flags), ran.json["row"])
    assert lines[3] == "Q2;;Port;Mill;2026-03-09 00:00;5;30;1;2026-03-09 14:00"
    assert "No room is held" in lines[-1]
    with open(line / "orders.csv", "a") as book:
        book.write(lines[3])
    again = cli("quote", line, line / "plan.json", *LOT)
    assert [offer["arrival"] for offer in again.json["offers"]] == [660, 840]
    assert 'new or changed since: "Q2"' in again.err
    assert "dangerous is taken to be 0" in again.err
    carried = cli("replan", line, line / "plan.json", "--now", "0:00").json
    new = carried["cargo"][-1]
    assert (new["id"], new["status"]) == ("Q2", "delivered")
    assert new["arrival"] <= 840


def test_the_room_is_what_the_plan_records_whatever_the_order_book_now_says(line, cli):  # noqa: F811
    (line / "orders.csv").write_text((line / "orders.csv").read_text().replace(";80;", ";1;"))
    ran = cli("quote", line, line / "plan.json", *LOT, "--by", "10:00")
    assert (ran.code, ran.json["best_arrival"], ran.json["earliest_offer"]["arrival"]) == (3, 480, 660)
    assert ran.json["full_legs"] == [{"leg": "1@2026-03-09_1", "cargo": ["Q1"], "limit": "length"}]


@pytest.mark.parametrize(
    ("flags", "changed", "message"),
    [
        (["--from", "Prot"], {}, '--from: "Prot" is on no leg; did you mean "Port"?'),
        (["--to", "Port"], {}, "is also the origin"),
        (["--weight", "-1"], {}, "--weight: "),
        (["--with", "lenght=3"], {}, 'did you mean "length"?'),
        (["--with", "length=long"], {}, "neither a number nor yes or no"),
        (["--with", "length=1", "--with", "length=2"], {}, "more than once"),
        (["--by", "soon"], {}, "--by: "),
        (["--now", "2026-03-12 08:00"], {}, "--now: 2026-03-12 08:00 is outside the horizon"),
        ([], {"kind": "quote"}, "expected a plan of cargo"),
        ([], {"status": "timeout"}, "there is no plan"),
        ([], {"cargo": [{"id": "X", "legs": ["Y"]}]}, "a plan of another instance"),
        ([], {"cargo": [{"id": "Q1", "legs": []}, {"id": "X", "legs": ["1@2026-03-09_1"]}]}, "how much room"),
    ],
)
def test_bad_input_is_named(line, cli, flags, changed, message):  # noqa: F811
    plan = line / "plan.json"
    plan.write_text(json.dumps(json.loads(plan.read_text()) | changed))
    ran = cli("quote", line, plan, *LOT, *flags)
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err


def test_the_plan_is_not_written_over(line, cli):  # noqa: F811
    assert cli("quote", line, line / "plan.json", *LOT, "-o", line / "plan.json").code == 2


def test_an_offer_that_breaks_a_rule_does_not_leave(line, monkeypatch):
    flags = {"origin": "Port", "destination": "Mill", "weight": "5"}
    result = answer_enquiry(load_case(line, line / "plan.json", flags), Control())
    later = load_case(line, line / "plan.json", flags | {"now": "10:00", "ready": "0:00"})
    assert len(list(quote_faults(later, result))) == 1
    monkeypatch.setattr(method, "loads_of", lambda plan, use, legs: use[:1].repeat(legs, 0) * 0)
    with pytest.raises(SolverError, match="would carry 110"):
        ask(line, line / "plan.json", **flags)
