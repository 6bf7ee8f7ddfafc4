"""`window` on a network: when to close the tracks, and how the cargo travels around the works."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from graphops.core.certificate import certify
from graphops.core.control import Control, Progress
from graphops.core.wording import tidy
from graphops.kinds.network import methods
from graphops.kinds.network.answer import Appraisal, ScheduleAnswer
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.kinds.network.column_generation.planner import Planner
from graphops.kinds.network.column_generation.plans import assignment_of, itineraries_of
from graphops.kinds.network.column_generation.search import (
    before_pricing,
    first_plan,
    improve,
    prices_for,
    search_time,
    with_kernels_ready,
)
from graphops.kinds.network.lines.doubts import doubt_warnings
from graphops.kinds.network.model import NetworkModel, Plan
from graphops.kinds.network.model.parts import with_parts_together
from graphops.kinds.network.results import schedule_result
from graphops.kinds.network.results.reasons import appraise
from graphops.kinds.network.thesis import sequential
from graphops.kinds.network.thesis.rolling.solve import solve_rolling
from graphops.kinds.network.windows.comparison import allowed_in, exchange, matched, mended, nearer
from graphops.kinds.network.windows.effects import changed_cargo, trains_beyond, trains_hit
from graphops.kinds.network.windows.possessions import PossessionSearch
from graphops.kinds.network.windows.programme import Programme, Starts
from graphops.kinds.network.windows.search import RivalWindow, WindowSearch
from graphops.schema.network.result import ScheduleResult
from graphops.schema.network.window import (
    Alternative,
    NetworkWindow,
    NetworkWindowResult,
    PlacedPossession,
    Span,
)
from graphops.solvers.workers import run_isolated

_CHOOSING = 0.9
"""The share of the time for choosing the starts. The rest goes to the comparison with no closure."""


def solve(instance: NetworkWindow, control: Control) -> NetworkWindowResult:
    """The best starts found and their plan, beside the plan with no closure."""
    programme = Programme(instance)
    if obstacle := programme.obstacle(search_time(instance, control)):
        return _without_plan(programme, obstacle)
    with ExitStack() as contexts:
        run = _Run(programme, with_kernels_ready(instance, control), contexts)
        answer = run.choose()
        if answer.itineraries is None:
            return _without_plan(programme, answer)
        plan, without = run.compare(answer.itineraries, answer.starts)
        starts = programme.earliest(plan, answer.starts)
        after = run.result(replace(answer, itineraries=plan, starts=starts))
        rivals = run.search.rivals()
        before = schedule_result(run.context_for(frozenset()).network, without, Appraisal({}, {}))
    assert without.itineraries is not None
    return _result(programme, starts, (plan, after), (without.itineraries, before), rivals)


class _Run:
    """The steps of one solve, and the planners that they share."""

    def __init__(self, programme: Programme, control: Control, exits: ExitStack) -> None:
        self.programme, self.instance, self._command, self._exits = (
            programme,
            programme.instance,
            control,
            exits,
        )
        # There are two plans to set out and to check.
        self._whole = search_time(self.instance, search_time(self.instance, control))
        self._time = before_pricing(self._whole)
        context = exits.enter_context(SolveContext(programme.network))
        self._contexts = {programme.set_downs.stoppable: context}
        kind = WindowSearch if len(programme.lines) == 1 else PossessionSearch
        self.search = kind(programme, context, control)

    def context_for(self, stopped: frozenset[int]) -> SolveContext:
        """The network on which cargo may be set down before these legs, and elsewhere as `unload` says."""
        if stopped not in self._contexts:
            network = NetworkModel(self.programme.set_downs.allowed(stopped))
            self._contexts[stopped] = self._exits.enter_context(SolveContext(network))
        return self._contexts[stopped]

    def choose(self) -> ScheduleAnswer:
        """The starts and their plan, by the instance's method."""
        programme, search, time = self.programme, self.search, self._time
        if self.instance.solve.method != "auto":
            # The method chooses the starts. Column generation only gives the figures to compare it with.
            search.outline(time)
            if self.instance.solve.method == "milp":
                return methods.solve(NetworkModel(self.instance), time)
            return self._obeying_unload(self._sequential(), time)
        time, size = (
            time.within(_CHOOSING * time.remaining()),
            len(self.instance.cargo) * len(self.instance.legs),
        )
        # Only for one window with no set-downs to gain does column generation prove a best start by itself.
        relaxed = len(programme.lines) > 1 or bool(programme.set_downs.stoppable)
        by_flow = relaxed and size <= PARAMETERS.flow_network
        share = time.within(time.remaining() / 3) if by_flow else time
        answer = search.best(
            share.within(0.9 * share.remaining()) if programme.set_downs.stoppable else share
        )
        answer = self._obeying_unload(answer, share)
        return self._proven_by_flow(answer, size, time) if by_flow else answer

    def compare(self, plan: Plan, starts: Starts) -> tuple[Plan, ScheduleAnswer]:
        """The plan for these starts, and one with no closure that differs from it only where that gains."""
        self._command.on_progress(Progress("comparing with no closure"))
        without, closed = self._without_closure(), self.programme.closed(starts)
        network, open_network = (
            self.context_for(self.programme.stopped(starts)).network,
            without.context.network,
        )
        # The plan of another method stays as that method made it.
        may_change = self.instance.solve.method == "auto"
        if may_change:
            planner = self._planner(plan, starts)
            exchange(planner, without, self._time)
            plan = itineraries_of(planner.context, planner.plan)
        plan = with_parts_together(network, plan)
        without.adopt(mended(without, plan, self._time))
        commodities = without.context.commodities.of_lot.tolist()
        other, differing = matched(itineraries_of(without.context, without.plan), plan, commodities), None
        while differing != (differing := int((~other.same_as(plan)).sum())) and differing:
            other = nearer(open_network, other, plan, frozenset())
            plan = nearer(network, plan, other, closed) if may_change else plan
        value, own = network.assess_plan(plan)[0], open_network.assess_plan(other)[0]
        if value < own and (allowed_in(open_network, plan) | plan.refused).all():
            other, own = plan, value
        shortfall = without.value().shortfall
        bound = certify(own.cost, max(without.bound(shortfall), self.search.open.bound(shortfall))).bound
        return plan, ScheduleAnswer("feasible", other, bound)

    def result(self, answer: ScheduleAnswer) -> ScheduleResult:
        """An answer as a result, with its reasons and bottlenecks."""
        assert answer.itineraries is not None
        context = self.context_for(self.programme.stopped(answer.starts))
        room = context.departures.room_without(self.programme.closed(answer.starts))
        columns, known = assignment_of(context, answer.itineraries), self._known_planner(answer.starts)
        price = known.prices() if known else None
        if price is None:
            price = prices_for(
                context, room, columns, self._whole.within(self._whole.remaining() / 2), self._parent(context)
            )
        appraisal = appraise(context, room, answer.itineraries, columns, price, self._command)
        return schedule_result(context.network, answer, appraisal)

    def _parent(self, context: SolveContext) -> Planner | None:
        return self.search.open if context is self.search.context else None

    def _known_planner(self, starts: Starts) -> Planner | None:
        """The search's own for these starts, if it has one."""
        context = self.context_for(self.programme.stopped(starts))
        is_open = context.departures.room_without(self.programme.closed(starts)).is_open
        planners = self.search.planners.values() if context is self.search.context else ()
        return next((one for one in planners if (one.capacity.is_open == is_open).all()), None)

    def _planner(self, plan: Plan, starts: Starts) -> Planner:
        """A planner for these starts that has all that it can use of a plan."""
        if (planner := self._known_planner(starts)) is None:
            context = self.context_for(self.programme.stopped(starts))
            room = context.departures.room_without(self.programme.closed(starts))
            planner = first_plan(context, room, self._time, self._parent(context))
        planner.adopt(mended(planner, plan, self._time))
        return planner

    def _without_closure(self) -> Planner:
        """A planner for the open network, whose plan is no worse than that of any window."""
        search, context = self.search, self.context_for(frozenset())
        for planner in search.planners.values():
            if planner.value() < search.open.value():
                search.open.adopt(planner.plan)
        planner = search.open
        if context is not search.context:
            planner = first_plan(context, context.capacity, self._time)
            planner.adopt(mended(planner, itineraries_of(search.context, search.open.plan), self._time))
        share, gap = self._time.within(self._time.remaining() / 2), context.options.gap
        for _ in range(PARAMETERS.rounds_for_an_alternative if context.small else 0):
            if not (share.expired() or planner.within(gap)):
                planner.step(share, gap)
        return planner

    def _obeying_unload(self, answer: ScheduleAnswer, control: Control) -> ScheduleAnswer:
        """The answer, planned again if it sets cargo down from a train that its works do not stop."""
        plan, programme = answer.itineraries, self.programme
        if plan is None or programme.needs(plan) <= programme.stopped(answer.starts):
            return answer
        planner = self._planner(plan, answer.starts)
        improve(planner, control)
        return replace(self.search.answer(planner, answer.starts), warnings=answer.warnings)

    def _sequential(self) -> ScheduleAnswer:
        def plan(control: Control, closed: frozenset[int]) -> ScheduleAnswer:
            if methods.uses_rolling(self.instance):
                return solve_rolling(self.programme.network, control, closed)
            return self.search.plan(control, closed)

        answer, own = sequential.solve(self.programme, self._time, plan)
        if own.itineraries is not None:
            self.search.open.adopt(assignment_of(self.search.context, own.itineraries))
        return answer

    def _proven_by_flow(self, answer: ScheduleAnswer, size: int, control: Control) -> ScheduleAnswer:
        """The better of this answer and the flow model's, with the bounds of both."""

        def value(one: ScheduleAnswer) -> tuple[float, float]:
            assert one.itineraries is not None
            shortfall, cost = self.programme.network.assess_plan(one.itineraries)[0]
            return shortfall, float(f"{cost:.11g}")

        shortfall, cost = value(answer)
        close_enough = cost - (answer.bound or 0.0) <= self.instance.solve.gap * cost
        if control.expired() or (close_enough and tidy(answer.shortfall_bound or 0.0) >= shortfall):
            return answer
        instance, flow = self.instance.with_options(formulation="flow"), None
        if size <= PARAMETERS.flow_in_process:
            flow = methods.solve_milp(lambda _: None, control, instance)
        else:
            flow = run_isolated(methods.solve_milp, instance, control=control)
        if flow is None:
            return answer
        best = min(answer, flow, key=value)
        # A bound holds for the plans whose shortfall is no greater than its own plan's.
        bound = max(one.bound or 0.0 for one in (answer, flow) if value(one)[0] >= value(best)[0])
        return replace(
            best,
            status="feasible",
            bound=bound,
            warnings=(),
            refused_bound=max(answer.refused_bound or 0, flow.refused_bound or 0),
            shortfall_bound=max(answer.shortfall_bound or 0.0, flow.shortfall_bound or 0.0),
        )


def _without_plan(programme: Programme, answer: ScheduleAnswer) -> NetworkWindowResult:
    return NetworkWindowResult(
        **_shared_keys(programme.instance, schedule_result(programme.network, answer, None))
    )


def _shared_keys(
    instance: NetworkWindow, plan: ScheduleResult, warnings: Sequence[str] = ()
) -> dict[str, Any]:
    return dict(plan) | {
        "kind": "network-window",
        "warnings": [*warnings, *plan.warnings],
        "works": instance.added_works,
        "trains": instance.added_trains,
    }


def _result(
    programme: Programme,
    starts: Starts,
    with_works: tuple[Plan, ScheduleResult],
    without: tuple[Plan, ScheduleResult],
    rivals: list[RivalWindow],
) -> NetworkWindowResult:
    instance, first = programme.instance, programme.lines[0]
    (plan, after), (open_plan, before) = with_works, without
    possessions, warnings = [], []
    for line, start in zip(programme.lines, starts, strict=True):
        end, hits = start + line.duration, trains_hit(instance, sorted(line.closed(start)), open_plan)
        keys = {
            "id": line.works.id,
            "sections": line.sections,
            "trains": line.works.trains,
            "trains_hit": hits,
        }
        possessions.append(PlacedPossession.model_validate({"start": start, "end": end, **keys}))
        own = [
            *trains_beyond(instance, line, start, plan),
            *doubt_warnings(instance, line.sections, start, end),
        ]
        warnings += own if instance.window else [f'works "{line.works.id}": {text}' for text in own]
    window, closed = (starts[0], possessions[0].end), sorted(programme.closed(starts))
    if instance.window:
        window = first.widest(starts[0], set(plan.legs.tolist()))
        closed = sorted(first.closed(*window))
    return NetworkWindowResult(
        **_shared_keys(instance, after, warnings),
        possessions=possessions,
        window=Span(start=window[0], end=window[1]),
        closed_sections=instance.closed_sections(),
        closed_legs=[instance.legs[row].id for row in closed],
        trains_hit=trains_hit(instance, closed, open_plan),
        objective_without_closure=before.objective,
        bound_without_closure=before.bound,
        refused_without_closure=before.refused,
        shortfall_without_closure=before.shortfall,
        late_without_closure=before.late,
        closure_cost=_difference(after.objective, before.objective),
        closure_cost_range=_cost_range(after, before, may_gain=bool(programme.set_downs.stoppable)),
        changed_cargo=changed_cargo(before, after),
        alternatives=_alternatives(rivals, first.duration, window),
    )


def _difference(one: float | None, other: float | None) -> float:
    return round((one or 0.0) - (other or 0.0), 6) + 0.0


def _cost_range(after: ScheduleResult, before: ScheduleResult, may_gain: bool) -> list[float]:
    """Each best plan lies between a bound and a plan. Works that only take legs away never save."""
    least, most = _difference(after.bound, before.objective), _difference(after.objective, before.bound)
    return [least if may_gain or after.shortfall != before.shortfall else max(least, 0.0), most]


def _alternatives(
    rivals: list[RivalWindow], duration: float, chosen: tuple[float, float]
) -> list[Alternative]:
    return [
        Alternative(
            start=rival.start,
            end=rival.start + duration,
            objective=None if rival.objective is None else tidy(rival.objective),
            refused=rival.refused,
            shortfall=tidy(rival.shortfall),
            bound=None if rival.bound is None else tidy(rival.bound),
        )
        for rival in rivals
        if not chosen[0] <= rival.start <= chosen[1] - duration + 1e-7
    ]
