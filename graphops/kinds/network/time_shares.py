"""How the time limit is shared between the search and what must follow it."""

from graphops.core.control import Control
from graphops.schema.network.schedule import Network


def search_time(instance: Network, control: Control) -> Control:
    """The time limit, less what it takes to explain, check and write a plan of this size."""
    finishing = 0.1 + 1.2e-4 * len(instance.cargo) + 1.2e-5 * len(instance.legs)
    if instance.model_file:
        finishing = 1 + 4 * finishing
    return control.within(max(control.remaining() - finishing, control.remaining() / 3))


def overtime(control: Control) -> Control:
    """For what must be done even when time is up or the user has interrupted."""
    seconds = max(control.time_limit - control.elapsed(), 0) + 0.02 * control.time_limit + 0.3
    return Control(min(seconds, 2.0) if control.interrupt.is_set() else seconds)


def before_pricing(control: Control) -> Control:
    """The time for a method that leaves the ranking of bottlenecks to column generation."""
    return control.within(0.96 * control.remaining())
