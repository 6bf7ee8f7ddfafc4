"""The checker of `station-route`, written from the rules. It shares only the schema with the solvers."""

from collections.abc import Iterable, Mapping
from functools import cache
from math import fsum
from typing import Any

from graphops.core.wording import some_of
from graphops.kinds.station.routing.check import figures
from graphops.kinds.station.routing.check.conflicts import Conflicts, Presence
from graphops.kinds.station.routing.check.figures import OWN_CAUSES, StatedBlocker, StatedTrain
from graphops.kinds.station.routing.check.runs import TOLERANCE, Breach, TrainRun
from graphops.kinds.station.routing.check.witnesses import Witnesses
from graphops.schema.claims import Claims, read_plan
from graphops.schema.result import Record, Verdict, Violation
from graphops.schema.station.route import StationRoute
from graphops.schema.station.tracks import TrackNames


class _StatedRoutes(Record):
    trains: list[StatedTrain]


def verify(instance: StationRoute, result: Mapping[str, Any]) -> Verdict:
    """Check every route in the result, and every figure. A train with no route breaks no rule."""
    plan = read_plan(_StatedRoutes, result)
    names, forbidden = instance.track_names(), instance.forbidden_pairs()
    trains = {train.id: train for train in instance.trains}
    claims = Claims(relative=1e-12, absolute=TOLERANCE)
    breaches: list[tuple[str, Breach]] = []
    runs: list[TrainRun] = []
    entries: dict[str, StatedTrain] = {}
    for stated in plan.trains:
        broken = _unreadable(stated, stated.id in trains, stated.id in entries, names)
        if stated.route and not broken:
            tracks = [names.tracks[names.pieces(step.track)[0]] for step in stated.route]
            run = TrainRun(instance, trains[stated.id], stated.route, tracks, forbidden, stated.entry_node)
            runs.append(run)
            broken = run.breaches()
            figures.check_routed(stated, run, claims)
        entries.setdefault(stated.id, stated)
        breaches += [(stated.id, breach) for breach in broken]
    conflicts = Conflicts(instance, runs)
    breaches += [(runs[run].train.id, breach) for run, breach in conflicts.breaches()]
    missing = Breach("missing-train", None, "is not in the result")
    breaches += [(name, missing) for name in trains if name not in entries]

    holds = {run.train.id: held for run, held in zip(runs, conflicts.held, strict=True)}

    @cache
    def given_on(track: str) -> dict[str | None, list[Presence]]:
        by_train: dict[str | None, list[Presence]] = {}
        for row in conflicts.given(track):
            by_train.setdefault(row.name, []).append(row)
        return by_train

    def is_held(blocker: StatedBlocker) -> bool:
        known = (*given_on(blocker.track).get(blocker.train, ()), *holds.get(blocker.train or "", ()))
        return any(
            hold.tracks == (blocker.track,)
            and claims.agree(blocker.start, hold.start)
            and claims.agree(blocker.end, hold.end)
            for hold in known
        )

    witnesses = Witnesses(instance, forbidden)
    for name, stated in entries.items():
        if name in trains and not stated.route:
            figures.check_left_out(stated, trains[name], is_held, claims)
            if stated.status == "blocked" and (not stated.blockers or stated.cause in OWN_CAUSES):
                _refute_block(stated, witnesses.of(trains[name]), conflicts, claims)
    objective = round(fsum(run.steps[-1].leave for run in runs), 9) if runs else None
    figures.check_totals(result, list(entries.values()), objective, claims)
    violations = [_violation(*each) for each in breaches]
    return claims.verdict(instance.kind, violations, objective=objective, routed=len(runs))


def _refute_block(
    stated: StatedTrain, runs: Iterable[TrainRun], conflicts: Conflicts, claims: Claims
) -> None:
    for run in runs:
        if stated.cause in OWN_CAUSES or conflicts.leaves_clear(run):
            called = stated.cause if stated.cause in OWN_CAUSES else "blocked"
            route = some_of((step.track for step in run.steps), 10)
            claims.refute(f'train "{stated.id}" is called {called}, but can run by {route}')
            return


def _unreadable(stated: StatedTrain, is_known: bool, is_repeated: bool, names: TrackNames) -> list[Breach]:
    """What keeps an entry from being followed through the station."""
    if not is_known:
        return [Breach("unknown-train", None, "is not in the instance")]
    if is_repeated:
        return [Breach("repeated-train", None, "is listed twice")]
    if not stated.route and stated.status == "routed":
        return [Breach("route", None, "is called routed but has no route")]
    breaches = []
    for step in stated.route or ():
        if len(pieces := names.pieces(step.track)) != 1:
            what = "several pieces" if pieces else "not a track"
            breaches.append(Breach("unknown-track", step.track, f'uses "{step.track}", which is {what}'))
    return breaches


def _violation(train: str, breach: Breach) -> Violation:
    ids: dict[str, Any] = {"train": train, "track": breach.track}
    if breach.node:
        ids["node"] = breach.node
    return Violation(rule=breach.rule, message=f'train "{train}" {breach.what}', **ids)
