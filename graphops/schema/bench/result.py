"""The result of `bench`: every run as it was measured, and the statistics drawn from them."""

from typing import Any, Literal

from graphops.schema.result import Record, Result

RunStatus = Literal[
    "optimal", "feasible", "infeasible", "unbounded", "timeout", "unsupported", "wrong", "error", "crashed"
]


class BenchRun(Record):
    """One solver's one attempt at one problem."""

    problem: str
    """Name of the problem."""
    solver: str
    """Name of the solver and its environment."""
    repeat: int
    """Which of the repeats this is, from 1."""
    status: RunStatus
    """`optimal`, `infeasible` or `unbounded`: the solver's proof. `feasible`: stopped at the gap or the time
    limit with a solution. `timeout`: stopped with none. `unsupported`: it cannot express the problem.
    `wrong`: the answer failed its check. `error`: the solver gave up. `crashed`: its process died."""
    solved: bool = False
    """Whether it closed the gap asked for, or proved that there is no optimum, within the time limit."""
    killed: bool = False
    """Whether it overran the time limit, or hung, and was killed."""
    objective: float | None = None
    """Value of the checked solution, recomputed from the problem."""
    bound: float | None = None
    """The solver's bound on the optimum, where it gives one."""
    best: bool = False
    """Whether the objective is the best known for this problem, within the tolerances."""
    seconds: float
    """`load_seconds` + `solve_seconds`."""
    load_seconds: float
    """From the file to a model inside the solver."""
    solve_seconds: float
    """From there to the answer."""
    startup_seconds: float = 0.0
    """Starting the process and importing the solver; not part of `seconds`."""
    peak_memory_mb: float | None = None
    """Most memory that the process and its children held, in MiB."""
    message: str | None = None
    """What went wrong, or what was special about the run."""


class BenchProblem(Record):
    """A problem's size, and the best value found."""

    name: str
    """Its name in `runs`."""
    path: str
    """Where it was read from."""
    families: list[str] = []
    """The families that list it."""
    sense: Literal["minimize", "maximize"]
    """Direction of the objective."""
    rows: int
    """Number of constraints."""
    columns: int
    """Number of variables."""
    integers: int
    """Number of integer variables."""
    nonzeros: int
    """Number of matrix entries."""
    best_objective: float | None = None
    """Best checked value over all solvers and repeats."""


class ProfilePoint(Record):
    """A step of a performance profile."""

    ratio: float
    """A multiple of the time of the quickest solver on each problem."""
    fraction: float
    """Share of all problems solved within that multiple. It holds until the next point."""


class SolverSummary(Record):
    """One solver's figures over a set of problems."""

    mean: float | None = None
    """Mean of `medians`."""
    min: float | None = None
    """Least of `medians`."""
    max: float | None = None
    """Greatest of `medians`."""
    std: float | None = None
    """Sample standard deviation of `medians`; null for one problem."""
    best_count: int
    """Runs that reached their problem's best value."""
    runs: int
    """Runs made: problems × repeats, unless the benchmark was interrupted."""
    solved: int
    """Runs that are `solved`."""
    statuses: dict[str, int]
    """Number of runs with each status."""
    shifted_geometric_mean: float | None = None
    """Over problems, of the median time, where a run that is not `solved` is charged the time limit."""
    load_mean: float | None = None
    """Mean over problems of the median `load_seconds`."""
    solve_mean: float | None = None
    """Mean over problems of the median `solve_seconds`."""
    startup_median: float | None = None
    """Median `startup_seconds`."""
    peak_memory_mb: float | None = None
    """Greatest `peak_memory_mb`."""
    mean_gap: float | None = None
    """Mean over problems of the median gap left: 0 for a run that is `solved`, else
    |objective − bound| / |objective|, at most 1, and 1 with no solution or no bound."""
    medians: dict[str, float] = {}
    """For each problem, the median of the measured `seconds`."""
    profile: list[ProfilePoint] = []
    """Performance profile, as the corners of a step curve that starts at ratio 1."""


class Comparison(Record):
    """Whether one solver is faster than another."""

    first: str
    """The solver whose time is the numerator."""
    second: str
    """The solver whose time is the denominator."""
    problems: int
    """Problems that both ran."""
    ratio: float | None = None
    """Geometric mean over problems of the ratio of median times, failures charged the time limit."""
    ratio_low: float | None = None
    """Lower end of the 95% bootstrap interval of `ratio`; null with fewer than five problems."""
    ratio_high: float | None = None
    """Upper end of that interval."""
    p_value: float | None = None
    """Two-sided Wilcoxon signed-rank test on the logarithms of the ratios."""
    p_holm: float | None = None
    """`p_value` after Holm's correction for all pairs."""
    verdict: Literal["faster", "slower", "no_difference_shown", "too_few_problems"]
    """What can be said of `first` against `second` at the 5% level."""
    statement: str
    """The verdict as a sentence."""


class Family(Record):
    """The figures for a named set of problems."""

    problems: list[str]
    """Names of its problems."""
    ranking: list[str] = []
    """The solvers from the best down, on these problems alone."""
    summary: dict[str, SolverSummary]
    """For each solver, on these problems alone."""
    comparisons: list[Comparison]
    """Each pair of solvers, on these problems alone."""


class SolverUsed(Record):
    """A solver as it was run."""

    solver: str
    """The solver."""
    environment: str
    """What called it."""
    version: str
    """Version of the solver itself."""
    packages: dict[str, str] = {}
    """Versions of the Python packages between graphops and the solver."""
    options: dict[str, Any] = {}
    """The options it was given."""


class Machine(Record):
    """What the runs were made on."""

    system: str
    """Operating system and architecture."""
    processor: str
    """Model of the processor."""
    cores: int
    """Cores that the benchmark could use."""
    memory_gb: float
    """Memory, in GiB."""
    python: str
    """Version of Python."""


class BenchSettings(Record):
    """The limits and tolerances that held."""

    repeats: int
    """Runs of each solver on each problem."""
    time_limit: float
    """Seconds for one run."""
    gap: float
    """Relative gap at which a run stops."""
    threads: int
    """Threads for one run."""
    tolerance: float
    """Absolute part of the tolerance on the best value."""
    relative_tolerance: float
    """Relative part of the tolerance on the best value."""
    shift: float
    """Shift of the geometric mean, in seconds."""
    seed: int
    """Seed of the order of runs and of the bootstrap."""


class BenchResult(Result):
    """Every run, and what they show together."""

    kind: Literal["bench"] = "bench"
    """The kind of the instance."""
    complete: bool
    """False after an interruption; `--resume` makes the missing runs."""
    planned_runs: int
    """Problems × solvers × repeats."""
    resumed_runs: int = 0
    """Runs taken over from an earlier start."""
    conclusion: str
    """What the comparisons show, in plain words."""
    ranking: list[str] = []
    """The solvers from the best down: by `shifted_geometric_mean`, then `mean_gap`, then `best_count`."""
    summary: dict[str, SolverSummary]
    """For each solver, over all problems."""
    comparisons: list[Comparison]
    """Each pair of solvers, over all problems."""
    families: dict[str, Family] = {}
    """The same for each named family."""
    problems: list[BenchProblem]
    """The problems, with their sizes and best values."""
    unreadable: list[str] = []
    """Paths that a folder or a glob held, and that were left out; `warnings` says why."""
    solvers: dict[str, SolverUsed]
    """The solvers, with their versions."""
    settings: BenchSettings
    """The limits and tolerances in force."""
    machine: Machine
    """Where the runs were made."""
    runs: list[BenchRun]
    """Every finished run, in the order of running."""

    @property
    def falls_short(self) -> bool:
        """Whether any problem or run is missing, or a run did not solve its problem."""
        return bool(self.unreadable) or not self.complete or not all(run.solved for run in self.runs)
