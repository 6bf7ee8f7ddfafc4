"""The one table of instance kinds. Parts are named, not imported, so that start-up stays quick."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any


@dataclass(frozen=True)
class Kind:
    name: str
    command: str
    instance: str
    """The instance model."""
    result: str
    """The result model."""
    solve: str
    """`(instance, control) -> result`; the options are in `instance.solve`."""
    verify: str | None = None
    """`(instance, result as a JSON mapping) -> Verdict`, for kinds whose result is a plan."""
    model: str | None = None
    """`(instance) -> Pyomo model`: the MILP that `bench` gives to solvers."""
    remarks: str | None = None
    """`(instance) -> list of sentences` for `validate` to add."""

    @property
    def presenter(self) -> str:
        """The module with `summary` and `tables`, both `(instance, result)`."""
        return f"report.kinds.{self.name.replace('-', '_')}"

    @property
    def pictures(self) -> str:
        """The module that draws this kind's part of the HTML report."""
        return f"report.html.kinds.{self.name.replace('-', '_')}"

    def part(self, role: str) -> Any:
        """Import one of the parts above; None where the kind has none."""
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
        model="network.stages:build_model",
        remarks="network.rules:remarks",
    ),
    Kind(
        "network-window",
        command="window",
        instance="schema.network_window:NetworkWindow",
        result="schema.network_window:NetworkWindowResult",
        solve="network.window:solve",
        verify="network.rules:verify_window",
        model="network.stages:build_model",
        remarks="network.rules:remarks",
    ),
    Kind(
        "station-route",
        command="station-route",
        instance="schema.station_route:StationRoute",
        result="schema.station_route:StationRouteResult",
        solve="station.route:solve",
        verify="station.route_rules:verify",
        model="station.route_model:build_model",
    ),
    Kind(
        "station-window",
        command="window",
        instance="schema.station_window:StationWindow",
        result="schema.station_window:StationWindowResult",
        solve="station.window:solve",
        verify="station.window_rules:verify",
        model="station.window_model:build_model",
    ),
    Kind(
        "derail-fit",
        command="derail-fit",
        instance="schema.derail_fit:DerailFit",
        result="schema.derail_fit_result:DerailFitResult",
        solve="derailment.fit:solve",
    ),
    Kind(
        "crossing-invest",
        command="crossing-invest",
        instance="schema.crossing_invest:CrossingInvest",
        result="schema.crossing_invest_result:CrossingInvestResult",
        solve="crossings.invest:solve",
        verify="crossings.rules:verify",
        model="crossings.knapsack:build_model",
    ),
    Kind(
        "route-risk",
        command="risk",
        instance="schema.route_risk:RouteRisk",
        result="schema.route_risk_result:RouteRiskResult",
        solve="risk.route:solve",
        verify="risk.rules:verify",
    ),
    Kind(
        "side-collision",
        command="risk",
        instance="schema.side_collision:SideCollision",
        result="schema.side_collision:SideCollisionResult",
        solve="risk.side_collision:solve",
    ),
    Kind(
        "bench",
        command="bench",
        instance="schema.bench:Bench",
        result="schema.bench_result:BenchResult",
        solve="bench.campaign:solve",
        remarks="bench.problems:remarks",
    ),
)

KINDS = {kind.name: kind for kind in _ROWS}
