"""The whole benchmark: prepare, make each run in turn, and sum up."""

import random
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from graphops.core.control import Control, Interrupted, Progress
from graphops.core.version import __version__
from graphops.kinds.bench.journal import Journal
from graphops.kinds.bench.judge import RunKey, judge_run
from graphops.kinds.bench.machine import LoadMeter, this_machine
from graphops.kinds.bench.problems import Prepared, prepare_problems
from graphops.kinds.bench.results import build_result
from graphops.kinds.bench.run import measure
from graphops.kinds.bench.solver_configs import CheckedConfig, check_configs, choose_configs
from graphops.schema.bench.instance import Bench
from graphops.schema.bench.result import BenchResult, BenchRun, BenchSettings
from graphops.solvers.drivers.attempt import Task
from graphops.solvers.workers.pool import reusing_workers


def solve(instance: Bench, control: Control) -> BenchResult:
    """Run the benchmark. Of `control` only the interrupt counts: the time limit is that of one run."""
    settings = _settings(instance)
    chosen = choose_configs(instance)
    with TemporaryDirectory(prefix="graphops-bench-") as scratch:
        try:
            problems, unreadable = prepare_problems(instance, Path(scratch), control)
            control.on_progress(Progress("trying the solvers"))
            configs, warnings = check_configs(instance, chosen, problems, control)
        except Interrupted:
            return build_result([], [], {}, settings, planned=0, resumed=0, warnings=[])
        warnings += unreadable.values()
        warnings += [warning for problem in problems for warning in problem.warnings]
        problem_named = {problem.name: problem for problem in problems}
        config_named = {config.name: config for config in configs}
        order = list(run_order(list(problem_named), list(config_named), settings))
        journal = Journal(_identity(problems, configs, settings))
        saved = journal.latest() if instance.solve.resume else []
        journal.begin(saved)
        done = {(run.problem, run.solver, run.repeat): run for run in saved if run.repeat <= settings.repeats}
        resumed = len(done)
        if instance.solve.resume and not saved:
            warnings.append("nothing to resume: no runs are saved for these problems, solvers and limits")
        load = LoadMeter()
        try:
            for key in [key for key in order if key not in done]:
                problem, solver, _ = key
                control.on_progress(Progress(f"{solver} on {problem}", done=len(done), total=len(order)))
                done[key] = _make_run(key, problem_named[problem], config_named[solver], settings, control)
                journal.add(done[key])
            control.on_progress(Progress("summing up", done=len(done), total=len(order)))
        except Interrupted:
            warnings.append(f"{len(done):,} of {len(order):,} runs were made; add --resume to make the rest")
        warnings += load.warnings(settings.threads)
    if journal.failure:
        warnings.append(f"runs were not saved for --resume ({journal.failure}); set GRAPHOPS_STATE_DIR")
    used = {config.name: config.used for config in configs}
    facts = [problem.facts for problem in problems]
    result = build_result(list(done.values()), facts, used, settings, len(order), resumed, warnings)
    return result.model_copy(update={"unreadable": list(unreadable)})


def remarks(instance: Bench) -> list[str]:
    """Check all that is checked before the first run, and say what `validate` should show."""
    chosen, control = choose_configs(instance), Control()
    with TemporaryDirectory(prefix="graphops-bench-") as scratch, reusing_workers():
        problems, unreadable = prepare_problems(instance, Path(scratch), control)
        configs, _ = check_configs(instance, chosen, [], control)
    runs = len(problems) * len(configs) * instance.setting("repeats")
    names = ", ".join(config.name for config in configs)
    return [
        f"problems {len(problems):,}, runs {runs:,}, solvers {names}",
        *unreadable.values(),
        *(warning for problem in problems for warning in problem.warnings),
    ]


def run_order(problems: Sequence[str], solvers: Sequence[str], settings: BenchSettings) -> Iterator[RunKey]:
    """The order of the runs: a shuffled round for each repeat, so that a slow spell falls on all alike."""
    shuffler = random.Random(settings.seed)
    for repeat in range(1, settings.repeats + 1):
        round_ = [(problem, solver, repeat) for problem in problems for solver in solvers]
        shuffler.shuffle(round_)
        yield from round_


def _make_run(
    key: RunKey, problem: Prepared, config: CheckedConfig, settings: BenchSettings, control: Control
) -> BenchRun:
    own_reader = problem.name in config.reads
    task = Task(config.driver, config.request, settings.time_limit, problem.file, own_reader)
    measured = measure(task, control)
    matrix, note = problem.matrix(), None
    if matrix.semi.any() and not own_reader:
        note = "semi-continuous variables were rewritten with binaries"
    elif config.driver.has_reader and not own_reader:
        note = "loaded from arrays, since its own reader takes the file differently"
    return judge_run(key, measured, matrix, settings, note)


def _settings(instance: Bench) -> BenchSettings:
    return BenchSettings(
        **{key: instance.setting(key) for key in ("repeats", "time_limit", "gap", "threads", "shift")},
        tolerance=instance.tolerance,
        relative_tolerance=instance.relative_tolerance,
        seed=instance.solve.seed,
    )


def _identity(problems: list[Prepared], configs: list[CheckedConfig], settings: BenchSettings) -> object:
    """What must be the same for saved runs to count. More repeats, or other statistics, may be asked for."""
    return {
        "program": __version__,
        "machine": this_machine().model_dump(exclude={"memory_gb"}),
        "problems": {problem.name: problem.digest for problem in problems},
        "solvers": {config.name: config.used.to_json() for config in configs},
        "limits": [settings.time_limit, settings.gap, settings.threads, settings.seed],
    }
