"""The one table of instance kinds. Parts are named, not imported, so that start-up stays quick."""

from __future__ import annotations

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Literal, overload

if TYPE_CHECKING:
    from graphops import roles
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
    """The same for a result that is `ok`, and so has no ties. `a.*.b` is `b` under every key of `a`."""
    times_solvers: bool = False
    """Whether it measures solvers: it then needs the machine to itself, and its limits are for each run."""

    @property
    def presenter(self) -> str:
        """The module of its summary and tables."""
        return f"report.kinds.{self.name.replace('-', '_')}"

    @property
    def pictures(self) -> str:
        """The module that draws its part of the HTML report."""
        return f"report.html.kinds.{self.name.replace('-', '_')}"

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


_ROWS = (
    Kind(
        "schedule",
        command="schedule",
        instance="schema.schedule:Schedule",
        result="schema.schedule_result:ScheduleResult",
        solve="network.schedule:solve",
        verify="network.rules:verify",
        declines="network.methods:check_method",
        model="network.methods:build_model",
        remarks="network.rules:remarks",
        counts=("refused",),
        weighted_counts=(("refused", "shortfall"),),
    ),
    Kind(
        "network-window",
        command="window",
        instance="schema.network_window:NetworkWindow",
        result="schema.network_window:NetworkWindowResult",
        solve="network.window:solve",
        verify="network.rules:verify_window",
        recast="loading.added_works:with_recorded_works",
        declines="network.methods:check_method",
        model="network.methods:build_model",
        remarks="network.rules:remarks",
        counts=("refused",),
        weighted_counts=(("refused", "shortfall"),),
    ),
    Kind(
        "station-route",
        command="station-route",
        instance="schema.station_route:StationRoute",
        result="schema.station_route:StationRouteResult",
        solve="station.routing.solve:solve",
        verify="station.routing.rules:verify",
        model="station.routing.model:build_model",
        counts=("routed", "blocked"),
    ),
    Kind(
        "station-window",
        command="window",
        instance="schema.station_window:StationWindow",
        result="schema.station_window:StationWindowResult",
        solve="station.windows.solve:solve",
        verify="station.windows.rules:verify",
        model="station.windows.model:build_model",
    ),
    Kind(
        "derail-fit",
        command="derail-fit",
        instance="schema.derail_fit:DerailFit",
        result="schema.derail_fit_result:DerailFitResult",
        solve="derailment.fit:solve",
        declines="derailment.accidents:declines",
        calculated=(
            "rows",
            *(f"severity.*.{key}" for key in ("n", "log_likelihood")),
            *(f"fouling.*.{key}" for key in ("n", "logit.log_likelihood", "probit.log_likelihood")),
        ),
    ),
    Kind(
        "crossing-invest",
        command="crossing-invest",
        instance="schema.crossing_invest:CrossingInvest",
        result="schema.crossing_invest_result:CrossingInvestResult",
        solve="crossings.invest:solve",
        declines="crossings.invest:declines",
        verify="crossings.rules:verify",
        model="crossings.invest:build_model",
        recast="crossings.invest:with_estimated_rates",
    ),
    Kind(
        "route-risk",
        command="risk",
        instance="schema.route_risk:RouteRisk",
        result="schema.route_risk_result:RouteRiskResult",
        solve="risk.route:solve",
        declines="risk.route:declines",
        verify="risk.rules:verify",
        model="risk.route:build_model",
        calculated=("accident_probability", "expected_damage", "running_time"),
    ),
    Kind(
        "side-collision",
        command="risk",
        instance="schema.side_collision:SideCollision",
        result="schema.side_collision:SideCollisionResult",
        solve="risk.side_collision:solve",
        calculated=("probability", "expected_collisions"),
    ),
    Kind(
        "bench",
        command="bench",
        instance="schema.bench:Bench",
        result="schema.bench_result:BenchResult",
        solve="bench.campaign:solve",
        verify="bench.rules:verify",
        remarks="bench.campaign:remarks",
        relocate="schema.bench:relocated",
        calculated=("complete", "planned_runs"),
        times_solvers=True,
    ),
)

KINDS = {kind.name: kind for kind in _ROWS}
