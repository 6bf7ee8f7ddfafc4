"""The main tuning constants of the search. None of them bears on whether a plan or a bound is right."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchParameters:
    """The constants, by the part that uses them.

    Work is counted, in units of about ten nanoseconds, so that no choice depends on the clock.
    """

    work_between_clock_checks: int = 3_000_000
    round_work_per_commodity: int = 5_000
    round_work: tuple[int, int] = (300_000, 6_000_000)
    """The least that the heuristics get in a round, and the range that it is held to."""
    longest_round: int = 20_000_000
    """The top of that range while the bound rests. Threads wait for each other at the end of a round."""
    small_network: int = 1_000_000
    """Lots times legs, up to which the first searches are exact and prices are always worked out."""

    # Pricing
    pricing_effort: int = 200_000
    """The work allowed for one exact search, beyond ten units a leg."""
    greedy_effort: int = 20_000
    hurried_haste: float = 1.3
    """What a search that has run out of effort multiplies the cost-to-go by."""
    pricing_tolerance: float = 1e-4
    """More than the cost-to-go loses in single precision, so that ties need no search."""
    tolerance_share: float = 0.01
    """The share of the gap that pricing may give away."""
    pricing_jobs: int = 16
    least_pricing_job: int = 300_000

    # The master problem
    first_balance: float = 0.05
    """The first ratio of dual to primal steps, as a share of a usual lot's cost."""
    balance_growth: float = 1.8
    balance_cut: float = 0.7
    """With few columns to move to, prices overshoot. So the ratio has a limit, which moves by these."""
    good_step: float = 0.5
    poor_step: float = 0.1
    """It rises if new columns leave this share of a round's gain, and falls if they leave less than that."""
    even_stride: float = 0.2
    """The part of a row's dual step that does not grow with its price."""
    restart_turns: int = 60
    lp_turns: int = 120
    small_lp: int = 30_000
    """An LP with fewer entries gets more turns, since a round has a fixed cost."""
    idle_column_rounds: int = 3
    idle_cut_rounds: int = 2
    kept_columns: int = 16
    """How many columns each commodity keeps, beyond those in the LP."""
    nearly_full: float = 0.1
    """A leg gets a row once less than this share of it is free."""
    refusal_penalty: float = 4.0
    """What a refusal costs while the shortfall comes first, in multiples of the dearest known itinerary."""
    cut_below: float = 0.1
    """Cutting starts when two rounds close less than this share of the gap."""
    patience: int = 4
    rest_below: float = 0.02
    """A relaxation rests, for longer each time, when `patience` rounds close less than this share."""
    longest_rest: int = 24
    pricing_rounds: int = 30
    """Most rounds spent only on the prices of bottlenecks."""

    # Knapsack cuts
    cut_members: int = 24
    grid_work: int = 2_500_000
    grid_steps: tuple[int, int] = (160, 4000)
    """The most steps in a capacity are this work over the number of legs, held to this range."""
    most_grades: int = 400
    """The steps in a usual capacity, at most, where amounts have to be rounded."""
    least_share: float = 0.01
    least_violation: float = 0.01

    # Annealing. Costs are in units of the loss: how far the best plan is above the relaxation, for each lot.
    first_sweeps: int = 6
    sweeps_growth: float = 1.7
    short_sweeps: int = 200
    most_sweeps: int = 8000
    long_every: int = 2
    last_sweeps: int = 30
    """The least that are spent on the last overloads."""
    first_temperature: float = 0.45
    cooling: float = 0.45
    """The last temperature over the first."""
    first_strictness: tuple[float, float] = (0.04, 0.25)
    """Drawn from this range. The higher it is, the more of the best plan survives."""
    fine: tuple[float, float] = (0.15, 0.6)
    fine_rise: float = 1.3
    fine_decay: float = 0.9
    """An overload's fine beyond the price, as a share of it that each run draws from this range; the fine's
    factor for a sweep with an overload, and for one without."""
    decay_taper: float = 0.6
    """The greater this power, the sooner in a run fines cease to decay."""
    least_price: float = 1.3
    """What a lot of mean size is fined from, on a leg that has no price."""
    first_excess: float = 0.5
    """What is added to any overload, as a share of a mean lot, since only a whole lot can leave."""
    annealing_reach: float = 70
    annealing_columns: int = 32
    """The greatest reduced cost of an option, and the most options for a commodity."""
    detour_searches: int = 4
    price_noise: float = 0.5
    """The spread of the logarithm of the factor that shakes a price."""
    full_toll: float = 2.0
    spare_price: float = 0.5
    """In that search, what a full leg adds for a lot of mean size, and the factor on any other price."""
    packing_work: int = 2
    """For each leg of each known column."""

    # Large neighbourhood search
    most_moved: int = 24
    wishes: int = 8
    """Most tries, in a move, to find a lot that wants the room freed."""
    temperature: float = 0.0025
    near: float = 0.014
    """As shares of a usual column's cost: the loss that a move may take, and a reduced cost worth trying."""
    lns_share: float = 0.25
    lns_share_of_best: float = 0.2
    """As shares of the work of an annealing run: for its plan, and then for the best plan."""

    # Enumeration
    first_listing: int = 2500
    most_listed: int = 100_000
    listed_per_known: int = 5
    first_nodes: int = 100
    in_process_entries: int = 10_000
    """Matrix entries up to which HiGHS stops when it is told to."""
    written_columns: int = 8
    """How many columns each commodity has in the model that `--write-model` writes."""

    # Works windows
    windows_side_by_side: int = 4
    alternatives: int = 10
    rounds_for_an_alternative: int = 40
    slots_per_move: int = 4
    """Of several works, how many other starts one tries at first."""
    resequenced_works: int = 6
    resequencings: int = 6
    """How many of a crew's works are put in a new order at once, and how often in a row."""
    exchanges: int = 4
    exchange_work_per_commodity: int = 15_000
    """How often the plans with and without the works improve on each other, and the work for each time."""
    flow_network: int = 50_000
    flow_in_process: int = 2_000
    """Lots times legs, up to which the flow model proves the starts, and up to which it needs no worker."""


PARAMETERS = SearchParameters()
