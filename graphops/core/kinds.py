"""The one table of instance kinds. Parts are named, not imported, so that start-up stays quick."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Literal, overload

if TYPE_CHECKING:
    from graphops.core import roles
    from graphops.schema.instance import Instance
    from graphops.schema.result import Result


@dataclass(frozen=True)
class Kind:
    """Where a kind's parts are, as `module:name` below graphops. `roles.py` says what each must do."""

    name: str
    command: str
    instance: str
    result: str
    solve: str
    presenter: str
    """The module of its summary and tables."""
    pictures: str
    """The module that draws its part of the HTML report."""
    declines: str | None = None
    verify: str | None = None
    recast: str | None = None
    model: str | None = None
    remarks: str | None = None
    relocate: str | None = None
    counts: tuple[str, ...] = ()
    """Result keys, beside status and objective, that equally good plans share. `run --update` keeps them."""
    weighted_counts: tuple[tuple[str, str], ...] = ()
    """Pairs of a count and its weighted form, which is kept in its place where the two differ."""
    calculated: tuple[str, ...] = ()
    """The keys that `run --update` keeps of a result that is `ok`. `a.*.b` is `b` under every key of `a`."""
    times_solvers: bool = False
    """Whether it measures solvers: it then needs the machine to itself, and its limits are for each run."""

    @overload
    def part(self, role: Literal["instance"]) -> type[Instance]: ...
    @overload
    def part(self, role: Literal["result"]) -> type[Result]: ...
    @overload
    def part(self, role: Literal["solve"]) -> roles.SolveRole: ...
    @overload
    def part(self, role: Literal["presenter"]) -> roles.PresenterRole: ...
    @overload
    def part(self, role: Literal["pictures"]) -> roles.PicturesRole: ...
    @overload
    def part(self, role: Literal["declines"]) -> roles.DeclinesRole | None: ...
    @overload
    def part(self, role: Literal["verify"]) -> roles.VerifyRole | None: ...
    @overload
    def part(self, role: Literal["recast"]) -> roles.RecastRole | None: ...
    @overload
    def part(self, role: Literal["model"]) -> roles.ModelRole | None: ...
    @overload
    def part(self, role: Literal["remarks"]) -> roles.RemarksRole | None: ...
    @overload
    def part(self, role: Literal["relocate"]) -> roles.RelocateRole | None: ...
    def part(self, role: str) -> object:
        """Import one of the parts; None where the kind has none."""
        name = getattr(self, role)
        return resolve_name(f"graphops.{name}") if name else None


_SCHEDULE = Kind(
    "schedule",
    command="schedule",
    instance="schema.network.schedule:Schedule",
    result="schema.network.result:ScheduleResult",
    solve="kinds.network.schedule:solve",
    presenter="kinds.network.report.schedule",
    pictures="kinds.network.report.schedule_figures",
    verify="kinds.network.check:verify",
    recast="schema.network.schedule:with_recorded_past",
    declines="kinds.network.methods:check_method",
    model="kinds.network.methods:build_model",
    remarks="kinds.network.check:remarks",
    counts=("refused",),
    weighted_counts=(("refused", "shortfall"),),
)
_ROWS = (
    _SCHEDULE,
    replace(
        _SCHEDULE,
        name="network-window",
        command="window",
        instance="schema.network.window:NetworkWindow",
        result="schema.network.window:NetworkWindowResult",
        solve="kinds.network.windows.solve:solve",
        presenter="kinds.network.report.window",
        pictures="kinds.network.report.window_figures",
        verify="kinds.network.check.window:verify_window",
        recast="io.loading.added_works:with_recorded_works",
    ),
    Kind(
        "station-route",
        command="station-route",
        instance="schema.station.route:StationRoute",
        result="schema.station.route:StationRouteResult",
        solve="kinds.station.routing.solve:solve",
        presenter="kinds.station.report.route_tables",
        pictures="kinds.station.report.route_figures",
        verify="kinds.station.routing.check:verify",
        model="kinds.station.routing.solve:build_model",
        counts=("routed", "blocked"),
    ),
    Kind(
        "station-window",
        command="window",
        instance="schema.station.window:StationWindow",
        result="schema.station.window:StationWindowResult",
        solve="kinds.station.windows.solve:solve",
        presenter="kinds.station.report.window_tables",
        pictures="kinds.station.report.window_figures",
        verify="kinds.station.windows.check:verify",
        model="kinds.station.windows.milp:build_model",
    ),
    Kind(
        "derail-fit",
        command="derail-fit",
        instance="schema.derailment.instance:DerailFit",
        result="schema.derailment.result:DerailFitResult",
        solve="kinds.derailment.solve:solve",
        presenter="kinds.derailment.report.tables",
        pictures="kinds.derailment.report.figures",
        declines="kinds.derailment.accidents:declines",
        calculated=(
            "rows",
            *(f"severity.*.{key}" for key in ("n", "log_likelihood")),
            *(f"fouling.*.{key}" for key in ("n", "logit.log_likelihood", "probit.log_likelihood")),
        ),
    ),
    Kind(
        "crossing-invest",
        command="crossing-invest",
        instance="schema.crossings.instance:CrossingInvest",
        result="schema.crossings.result:CrossingInvestResult",
        solve="kinds.crossings.solve:solve",
        presenter="kinds.crossings.report.tables",
        pictures="kinds.crossings.report.figures",
        declines="kinds.crossings.solve:declines",
        verify="kinds.crossings.check:verify",
        model="kinds.crossings.solve:build_model",
        recast="kinds.crossings.solve:with_estimated_rates",
    ),
    Kind(
        "route-risk",
        command="risk",
        instance="schema.risk.instance:RouteRisk",
        result="schema.risk.result:RouteRiskResult",
        solve="kinds.risk.solve:solve",
        presenter="kinds.risk.report.tables",
        pictures="kinds.risk.report.figures",
        declines="kinds.risk.solve:declines",
        verify="kinds.risk.check:verify",
        model="kinds.risk.solve:build_model",
        calculated=("accident_probability", "expected_damage", "running_time"),
    ),
    Kind(
        "side-collision",
        command="risk",
        instance="schema.risk.side_collision:SideCollision",
        result="schema.risk.side_collision:SideCollisionResult",
        solve="kinds.risk.side_collision:solve",
        presenter="kinds.risk.report.side_collision_tables",
        pictures="kinds.risk.report.side_collision_figures",
        calculated=("probability", "expected_collisions"),
    ),
    Kind(
        "bench",
        command="bench",
        instance="schema.bench.instance:Bench",
        result="schema.bench.result:BenchResult",
        solve="kinds.bench.campaign:solve",
        presenter="kinds.bench.report.tables",
        pictures="kinds.bench.report.figures",
        verify="kinds.bench.check:verify",
        remarks="kinds.bench.campaign:remarks",
        relocate="schema.bench.instance:relocated",
        calculated=("complete", "planned_runs"),
        times_solvers=True,
    ),
)

KINDS = {kind.name: kind for kind in _ROWS}
