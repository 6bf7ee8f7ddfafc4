"""Who to tell after a re-plan: the lots whose arrival is not as the old plan had it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graphops.kinds.network.report.changes import shift
from graphops.kinds.network.report.columns import Cells, Columns, cells_of, sheet, worded
from graphops.kinds.network.report.parts import named_together
from graphops.kinds.network.report.view import PlanView
from graphops.report.content import Sheet
from graphops.schema.network.result import ArrivalChange

NO_ROW = -1
"""The row of a lot that has left the order book."""
_WORST_FIRST = ("refused", "moved", "withdrawn", "accepted", "new")


class Notice(NamedTuple):
    """What to tell the customer of one lot, or of parts that fare alike."""

    lot: int
    ids: str
    label: str
    news: ArrivalChange

    @property
    def lost(self) -> float | None:
        """How much later it arrives, if it has both an old arrival and a new one."""
        old, new = self.news.old_arrival, self.news.arrival
        return None if old is None or new is None else new - old


def notices(view: PlanView) -> list[Notice]:
    """List the refusals first, then the arrivals that have moved, from the greatest loss of time."""
    planned = {view.lot_rows[news.id]: news for news in view.result.arrivals if news.id in view.lot_rows}
    found = [Notice(row, view.lot_ids[row], view.labels[row], news) for row, news in planned.items()]
    gone = {news.id: news for news in view.result.arrivals if news.id not in view.lot_rows}
    for label, ids in named_together({lot: news.old_arrival for lot, news in gone.items()}):
        found.append(Notice(NO_ROW, "|".join(ids), label, gone[ids[0]]))
    return sorted(found, key=lambda notice: (_WORST_FIRST.index(notice.news.change), -(notice.lost or 0)))


def in_times(view: PlanView, notice: Notice) -> tuple[str, str, str]:
    """Word the old arrival, the new one, and the time lost or gained."""
    news = notice.news
    return (
        view.worded_arrival(news.old_arrival, is_estimate=news.old_is_estimate),
        view.worded_arrival(news.arrival, is_estimate=news.is_estimate),
        shift(view, notice.lost, is_estimate=news.is_estimate),
    )


def arrivals(view: PlanView) -> Sheet:
    """Make a table with one row for each notice. Of a withdrawn lot, only its old arrival is known."""
    listed = notices(view)
    news, lots = [notice.news for notice in listed], np.array([notice.lot for notice in listed], np.intp)

    def clock(time: float | None, is_estimate: bool) -> str | None:
        return view.times.full(view.times.minute(time) if is_estimate and time is not None else time)

    of_notice: Columns = {
        "cargo": [notice.ids for notice in listed],
        "change": [each.change for each in news],
        "old_arrival": [clock(each.old_arrival, each.old_is_estimate) for each in news],
        "new_arrival": [clock(each.arrival, each.is_estimate) for each in news],
        "old_is_estimate": [each.old_is_estimate for each in news],
        "new_is_estimate": [each.is_estimate for each in news],
        "shift": worded(view.instance.span, [notice.lost for notice in listed]),
    }
    rows, orders = lots[lots != NO_ROW], view.orders
    plans = [view.result.cargo[row] for row in rows.tolist()]
    of_lot: Columns = {
        "origin": view.node_ids[orders.origin[rows]],
        "origin_name": view.names[orders.origin[rows]],
        "destination": view.node_ids[orders.destination[rows]],
        "destination_name": view.names[orders.destination[rows]],
        "status": [plan.status for plan in plans],
        "due": view.clock(orders.due[rows]),
        "lateness": view.lateness(plan.lateness for plan in plans),
        "reason": [plan.reason for plan in plans],
    }

    def with_gaps(cells: Cells | Sequence[object]) -> Cells:
        column = np.full(len(lots), None)
        column[lots != NO_ROW] = cells_of(cells)
        return column

    columns = view.with_own_columns({**of_notice, **of_lot}, rows)
    return sheet(
        "arrivals",
        {name: cells if name in of_notice else with_gaps(cells) for name, cells in columns.items()},
    )
