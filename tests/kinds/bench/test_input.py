"""What is read, and what is refused, before the first run."""

import gzip
from pathlib import Path

import pytest

import graphops
from graphops.errors import InputError
from graphops.kinds.bench.model_file import read_model_file
from graphops.kinds.bench.problems import problem_names
from tests.paths import CASES

pytestmark = pytest.mark.usefixtures("one_preflight_process")

MPS = "NAME\nOBJSENSE\n    MAX\nROWS\n N o\n L r\nCOLUMNS\n x o 2 r 1\nRHS\n R r 1.5 o -3\nENDATA\n"
SECOND_OBJECTIVE = MPS.replace(" N o", " N other\n N o").replace(" x o", " x other 7\n x o")


def read(tmp_path, name, content):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_model_file(tmp_path / name, tmp_path / "copy")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.mps", MPS),
        ("a.mps", MPS.replace("\n", "\r\n")),
        ("a.mps", MPS.replace("\n", "\r")),
        ("a.mps", MPS.encode("utf-8-sig")),
        ("a.mps", MPS.encode("utf-16")),
        ("a.mps", MPS.replace(" x ", " путь ").encode("cp1251")),
        ("a.mps", MPS.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE")),
        ("a.mps", MPS.replace("OBJSENSE\n    MAX", "OBJSENSE MAX")),
        ("a.mps", MPS.replace("OBJSENSE\n    MAX", " objsens\n maximise")),
        ("a.mps", MPS.replace("OBJSENSE\n    MAX\n", "").replace("ENDATA", "OBJSENSE MAX\nENDATA")),
        ("a.mps", SECOND_OBJECTIVE.replace("ROWS", "OBJNAME\n o\nROWS")),
        ("a.mps", SECOND_OBJECTIVE.replace("ROWS", "OBJNAME o\nROWS")),
        ("a.mps.gz", gzip.compress(MPS.encode())),
        ("A.MPS.GZ", gzip.compress(MPS.encode())),
        ("unpacked.mps.gz", MPS),
        ("a.lp.gz", gzip.compress(b"Maximize\n o: 2 x + 3\nSubject To\n r: x <= 1.5\nEnd\n")),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_the_same_problem_however_it_was_saved(tmp_path, name, content):
    matrix = read(tmp_path, name, content).matrix
    assert (matrix.maximise, matrix.constant, *matrix.cost, *matrix.row_upper) == (True, 3, 2, 1.5)


@pytest.mark.parametrize(
    ("name", "content", "error"),
    [
        ("a.mps", "", "a.mps: .*no ENDATA"),
        ("a.mps", MPS[:60], "a.mps: .*cut short"),
        ("a.mps", bytes(range(256)), "a.mps: "),
        ("a.mps", MPS.replace("o 2", "o two"), r"a.mps:8: .*two"),
        ("a.mps", MPS.replace("2 r", "2 rr"), r'a.mps:8: .*"rr".*not defined'),
        ("a.mps", MPS.replace("1.5", "1,5"), "a.mps:10: .*1,5"),
        ("a.mps.gz", gzip.compress(MPS.encode())[:30], "a.mps.gz: cannot be unzipped"),
        ("a.mps", MPS.replace("MAX", "MOST"), 'a.mps:3: .*OBJSENSE is "MOST"'),
        ("a.mps", MPS.replace("ROWS", "OBJNAME r\nROWS"), 'a.mps:4: .*"r", which is no N row'),
        ("a.mps", MPS.replace("ROWS", "SCALE\n 2\nROWS"), "a.mps:4: .*SCALE is not supported"),
        ("a.mps", MPS.replace("COLUMNS", "LAZYCONS\n L z\nCOLUMNS"), "a.mps:7: .*LAZYCONS is not supported"),
        ("a.mps", MPS + "NAME\nQUADOBJ\n x x 2\nENDATA\n", "a.mps:13: .*QUADOBJ stands after ENDATA"),
        ("a.lp", "", "a.lp: holds no variables"),
        ("a.lp", "max\n o: x\nst\n a: x <=\n b: x <= 3\nend\n", "a.lp:5: .*expected a number"),
        ("a.lp", "max\n o: x\nst\n a: x + 2 <= 3\nend\n", "a.lp:4: .*constant on the left"),
        ("a.lp", "min\n o: [ x^2 ]/2\nst\n a: x >= 1\nend\n", "a.lp: has a quadratic objective"),
    ],
    ids=lambda value: value if len(value) < 10 else "",
)
def test_a_file_that_cannot_be_trusted_is_refused(tmp_path, name, content, error):
    with pytest.raises(InputError, match=error):
        read(tmp_path, name, content)


@pytest.mark.parametrize(
    ("name", "content", "warning"),
    [
        ("a.mps", MPS.replace("ENDATA", "BOUNDS\n UP B x -3\nENDATA"), '"x" has a negative upper bound'),
        ("a.lp", "min\n o: x\nst\n a: x >= -9\nbounds\n x <= -3\nend\n", '"x" has a negative upper bound'),
        ("a.mps", MPS.replace("ENDATA", "BOUNDS\n UP B x 3\n LO C x 1\nENDATA"), "BOUNDS has several sets"),
        (
            "a.mps",
            MPS.replace("ENDATA", "BOUNDS\n UP B y 3\nENDATA"),
            '"y" has a bound but is not in COLUMNS',
        ),
        ("a.mps", SECOND_OBJECTIVE, '"other", is taken as the objective'),
        ("a.mps", MPS + "IMPORTANCES\n x 2\n", "what follows ENDATA is not read"),
    ],
    ids=lambda value: value if len(value) < 10 else "",
)
def test_what_readers_differ_on_gets_a_warning(tmp_path, name, content, warning):
    (given,) = read(tmp_path, name, content).warnings
    assert warning in given


@pytest.mark.parametrize(
    ("problems", "solvers", "error"),
    [
        (["broken.mps"], "highs", "broken.mps: cannot be read as an MPS file"),
        (["smal.lp"], "highs", 'does not exist; did you mean "small.lp"'),
        (["*.mps.gz"], "highs", "matches no problem"),
        ([CASES / "side-collision" / "case-01"], "highs", "a side-collision instance has no MILP"),
        ([], "highs,nonesuch", '"nonesuch" is not a MILP solver'),
        ([], "highs:matlab", 'no environment "matlab"'),
        ([], ",", "has no entries"),
        ([], "highs,highs", "listed twice"),
    ],
)
def test_bad_input_is_an_error_before_any_run(problem, state, cli, monkeypatch, problems, solvers, error):
    monkeypatch.chdir(problem.parent)
    problem.with_name("broken.mps").write_text("not a model")
    done = cli("bench", problem.name, *problems, "--solvers", solvers)
    assert (done.code, done.out, state.exists()) == (2, "", False)
    assert error in done.err


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"presolv": "off"}, 'no option "presolv"'),
        ({"presolve": "perhaps"}, 'does not take "perhaps" for presolve'),
        ({"log_file": "notes.txt"}, "cannot make a solver read or write files"),
    ],
)
def test_a_bad_option_names_its_line(problem, options, error):
    ((name, value),) = options.items()
    text = f"kind: bench\nproblems: small.lp\nsolvers:\n- {{solver: highs, options: {{{name}: {value}}}}}\n"
    problem.with_name("instance.yaml").write_text(text)
    with pytest.raises(InputError, match=f"instance.yaml:4: .*{error}"):
        graphops.solve(problem.parent)


def test_problem_files_are_part_of_the_input(problem):
    case = CASES / "station-window" / "case-01"
    problem.with_name("instance.yaml").write_text(f"kind: bench\nproblems: ['*', '{case}']\n")
    source = graphops.load(problem.parent).source
    assert {"small.lp", "occupancy.csv"} <= {path.name for path in source.files}
    problem.write_text(problem.read_text().replace("17", "18"))
    assert graphops.load(problem.parent).source.digest != source.digest


def test_names_are_as_short_as_stays_clear():
    paths = ["a.mps.gz", "b.mps", "b.lp", "old/c.mps", "new/c.mps", "yard"]
    assert problem_names(list(map(Path, paths))) == ["a", "b.mps", "b.lp", "old/c.mps", "new/c.mps", "yard"]
