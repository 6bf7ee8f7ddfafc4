"""Cargo tables given to `import gtfs`, and importing again."""

from datetime import date, timedelta

import pytest

from graphops import InputError, load
from graphops.cli import dispatch
from graphops.cli.streams import Invocation
from graphops.importers.gtfs import Request, import_gtfs
from tests.importers.gtfs.conftest import FEEDS
from tests.importers.gtfs.small_feed import FEED, SIMPLE, WEDNESDAY, WEEK, calls


def command(*arguments):
    return dispatch(["import", "gtfs", *map(str, arguments)], Invocation())


@pytest.fixture
def tables(tmp_path):
    def written(**texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return [str(tmp_path / f"{name}.csv") for name in texts]

    return written


def test_tables_in_different_notations_become_one(run, tables, tmp_path):
    cargo = tables(
        orders="ID;Origin;Destination;Ready;Weight;Priority;Customer\n"
        "N;ALPHA;gamma;11.03.2026 05:00;2,5;high;Kühn\n",
        over="id,origin,destination,ready,weight,due,max_transit,route\nO,A2,C,0,1.234,-1:30,90.5,A2>B>Gamma\n",
    )
    instance, warnings = run(cargo=cargo)
    assert [lot.model_dump(exclude_defaults=True) for lot in instance.cargo] == [
        {"id": "N", "origin": "A", "destination": "C", "ready": 300, "weight": 2.5, "priority": 3},
        {"id": "O", "origin": "A", "destination": "C", "ready": 0, "weight": 1.234}
        | {"due": -90, "max_transit": 90.5, "route": ("A", "B", "C")},
    ]
    assert "Kühn" in (tmp_path / "out" / "cargo.csv").read_text(encoding="utf-8")
    assert 'orders.csv: read "priority" as' in warnings[0]
    assert 'over.csv: read "due" as' in warnings[-1]


def test_an_export_with_its_own_column_names_goes_beside_a_plain_table(tables, tmp_path, capsys):
    own, plain = tables(
        own="id,From,To,Day,Time,weight,Customer\nN,A,B,2026-03-11,07.30,2,Kühn\n",
        plain="id,origin,destination,ready,weight\nO,B,A,1:00,1\n",
    )
    feed = FEEDS / "in-seat" / "feed", "--date", WEDNESDAY, "-o", tmp_path / "out"
    arguments = *feed, "--cargo", own, "--cargo", plain, "--times", "clock"
    names = "--column", "origin=From", "--column", "destination=To", "--column", "ready=Day+Time"
    assert command(*arguments) == 2
    assert "give --column origin=NAME" in capsys.readouterr().err
    assert command(*arguments, *names, "--column", "due=Promised") == 2
    assert 'no cargo table has "Promised"' in capsys.readouterr().err
    assert command(*arguments, *names) == 0
    lots = load(tmp_path / "out").cargo
    assert [(lot.origin, lot.destination, lot.ready) for lot in lots] == [("A", "B", 450), ("B", "A", 60)]


def test_a_feed_and_its_cargo_in_a_code_page(run, tmp_path):
    stops = "stop_id,stop_name\nA,Plzeň hlavní nádraží\nB,České Budějovice\nC,Děčín\nD,Přerov\n"
    lots = "id,origin,destination,ready,weight\nDříví,Plzeň hlavní nádraží,České Budějovice,0,1\n"
    (tmp_path / "lots.csv").write_bytes(lots.encode("cp1250"))
    instance, warnings = run(files={"stops": stops.encode("cp1250")}, cargo=str(tmp_path / "lots.csv"))
    assert (instance.nodes[2].name, instance.cargo[0].id, instance.cargo[0].origin) == ("Děčín", "Dříví", "A")
    assert ["guessed to be windows-1250" in warning for warning in warnings] == [True, True]


def test_the_faults_of_all_tables_are_reported_together(run, tables):
    header = "id,origin,destination,ready,weight\n"
    cargo = tables(
        a=header + "L,A,B,0,1\n", b=header + "M,A1,A2,0,1\nL,B,C,0,1\n", c=header + "N,Beta,C,0,1\n"
    )
    with pytest.raises(InputError) as raised:
        run(cargo=cargo)
    ambiguous, one_node, repeated = map(str, raised.value.problems)
    assert 'c.csv:2: origin: "Beta" is the name of 2 nodes' in ambiguous
    assert 'b.csv:2: destination: "A2" and its origin, "A1", are one node' in one_node
    assert 'b.csv:3: id: "L" is already used at' in repeated and "a.csv:2" in repeated


def test_a_carried_over_lot_is_set_down_where_its_train_ends(run, tables):
    header = "id,origin,destination,ready,weight,due,arrived,aboard,unload\n"
    cargo = tables(over=header + "On,B,C,10,1,90,10,T,no\nOff,C,A,60,1,,60,T,no\n")
    instance, warnings = run(calls("A 23:00:00", "B 24:10:00", "C 25:00:00"), cargo=cargo)
    assert [(lot.aboard, lot.unload) for lot in instance.cargo] == [("T", False), (None, True)]
    assert warnings == instance.source.warnings == []
    instance, _ = run(calls("A 23:00:00", "C 25:00:00"), cargo=tables(over=header + "L,C,A,60,1,,60,T,\n"))
    assert instance.cargo[0].aboard is None


def test_importing_again_keeps_the_cargo_the_settings_and_the_capacity(tmp_path):
    arguments = FEEDS / "reimport-xlsx" / "feed", "--date", WEDNESDAY, "-o", tmp_path
    lots = FEEDS / "reimport-xlsx" / "lots.xlsx"
    assert command(*arguments, "--cargo", lots, "--capacity", 7, "--decimal", "comma") == 0
    first, file = load(tmp_path), tmp_path / "instance.yaml"
    file.write_text(file.read_text().replace("min_dwell: 15", "min_dwell: 40"))
    assert command(*arguments, "--days", 2) == 0
    again = load(tmp_path)
    assert first.cargo and again.cargo == first.cargo
    assert (again.min_dwell, again.decimal, again.horizon, again.legs[0].capacity) == (40, "comma", 2880, 7)


def test_kept_cargo_of_another_day_is_pointed_out(run, tables, tmp_path):
    run(cargo=tables(lots="id,origin,destination,ready,weight\nL,A,B,2026-03-11 05:00,1\n"))
    done = import_gtfs(Request(tmp_path / "feed.zip", date(2026, 3, 12), tmp_path / "out", 30))
    assert done.for_replan and 'ready before 2026-03-12: "L"' in done.warnings[-1]


def test_kept_cargo_that_no_longer_loads_is_pointed_out(run, tables):
    run(cargo=tables(lots="id,origin,destination,ready,weight\nL,A,B,5:00,1\n"))
    assert "needs mending" in run(loads=False, limits={"length": 200})[1][-1]


@pytest.mark.parametrize(("word", "days"), [("today", 0), ("Tomorrow", 1)])
def test_a_day_by_its_word(tmp_path, word, days):
    always = {"stop_times": SIMPLE, "calendar": WEEK + "S,1,1,1,1,1,1,1,20000101,22000101\n"}
    for name, text in (FEED | always).items():
        (tmp_path / f"{name}.txt").write_text(text)
    before = date.today()
    assert command(tmp_path, "--date", word, "-o", tmp_path / "out") == 0
    assert load(tmp_path / "out").start.date() - timedelta(days) in (before, date.today())


def test_only_the_ambiguous_names_are_errors(public_data, tmp_path):
    lots = str(FEEDS / "named-lots" / "lots.csv")
    with pytest.raises(InputError) as raised:
        import_gtfs(Request(public_data / "gtfs-romania", WEDNESDAY, tmp_path, 30, 2, lots))
    assert [problem.line for problem in raised.value.problems] == [2, 3, 6, 11, 14, 16, 17]
    assert all("Gr.A" in problem.message and "Gr.B" in problem.message for problem in raised.value.problems)


def test_limits_survive_the_merging_of_tables_and_the_next_import(tables, tmp_path, capsys):
    own, plain = tables(
        own="id;origin;destination;ready;weight;Metres;dangerous\nN;A;B;7:00;2;12,5;yes\n",
        plain="id,origin,destination,ready,weight,length\nO,B,A,1:00,1,30\n",
    )
    out = tmp_path / "out"
    feed = FEEDS / "in-seat" / "feed", "--date", WEDNESDAY, "-o", out
    limits = "--limit", "length=200", "--limit", "dangerous=no"

    def read():
        return {each.name: (each.amounts, set(each.capacities)) for each in load(out).load_limits()[1:]}

    assert command(*feed, "--cargo", own, *limits) == 2
    assert 'no cargo table has the column "length"' in capsys.readouterr().err
    assert command(*feed, "--cargo", own, "--cargo", plain, *limits, "--column", "length=Metres") == 0
    assert 'plain.csv: has no column "dangerous"' in capsys.readouterr().err
    expected = {"length": ([12.5, 30], {200}), "dangerous": ([1, 0], {0})}
    assert read() == expected
    assert (command(*feed), read()) == (0, expected)
    assert (command(*feed, "--limit", "none"), read()) == (0, {})


@pytest.mark.parametrize("limit", ["length", "length=-1", "=5", "length=nan", "weight=5", "a=1;A=2"])
def test_a_bad_limit_is_refused(tmp_path, capsys, limit):
    assert command(FEEDS / "in-seat" / "feed", "--date", WEDNESDAY, "-o", tmp_path, "--limit", limit) == 2
    assert "--limit" in capsys.readouterr().err


def test_lots_of_earlier_days_make_a_folder_for_replan(run, tables):
    cargo = tables(
        book="id,origin,destination,ready,weight\nOld,A,B,2026-03-10 18:00,1\nNew,A,B,2026-03-11 06:00,1\n"
    )
    run(cargo=cargo, day=date(2026, 3, 10), days=2)
    for again in ({}, {"cargo": cargo}):
        warning = run(loads=False, **again)[1][-1]
        assert warning.startswith('ready before 2026-03-11: "Old"; so this folder is for `replan`')
