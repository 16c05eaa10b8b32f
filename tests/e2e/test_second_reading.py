"""`push` keeps no copy of files larger than its buffer. After a crash it reads them again."""

import gzip
import json
import signal

import pytest
import synthetic
from harness import PATIENCE_SECONDS, write_jsonl

RECORDS = 1500
EVERY = 10
FLAGS = ["-k", 8, "--objective", "coverage", "--quota", "topic=2"]


def start_push(cli, server, *arguments):
    """Its summaries fill the pipe, so it gets only a little further than they are read."""
    sizes = ["--batch-bytes", "16KiB", "--buffer-bytes", "160KiB", "--wait", "3m"]
    output = ["--every", EVERY, "--finish", "--output", "json"]
    return cli.start("push", *server.session("s"), *sizes, *output, *arguments)


def let_run(producer, seen):
    while (summary := json.loads(producer.stdout.readline()))["seen"] < seen:
        pass
    assert not summary["finished"]


def conclude(producer, status=0):
    """Returns the last line of its output, and its errors."""
    output, errors = producer.stdout.read(), producer.stderr.read()
    assert producer.wait(PATIENCE_SECONDS) == status, errors
    return output.rstrip().rpartition("\n")[2], errors


@pytest.fixture
def forgetful(start_server, tmp_path):
    """A server that stores a session only when it is asked to."""
    return start_server("--data-dir", tmp_path / "data", "--checkpoint-interval", "1h")


@pytest.fixture
def path(tmp_path):
    return write_jsonl(tmp_path / "in.jsonl", synthetic.records(RECORDS))


@pytest.mark.parametrize("interval", ["2ms", "1h"])
def test_crashes_change_no_answer(cli, start_server, tmp_path, interval):
    lines = [json.dumps(record) + "\n" for record in synthetic.records(RECORDS)]
    # The reader finds two records to skip, and the server one.
    lines[5], lines[6], lines[7] = "{broken\n", '{"id": "no tokens"}\n', "{also broken\n"
    (tmp_path / "a.jsonl").write_text("".join(lines[:400]))
    (tmp_path / "b.jsonl.gz").write_bytes(gzip.compress("".join(lines[400:]).encode()))
    arguments = ["a.jsonl", "b.jsonl.gz", *FLAGS, "--skip-invalid"]
    server = start_server("--data-dir", tmp_path / "data", "--checkpoint-interval", interval)
    producer = start_push(cli, server, *arguments)
    for seen in (100, 500, 510, 900):
        let_run(producer, seen)
        server.restart(signal.SIGKILL)
    last, errors = conclude(producer)
    assert json.loads(last) == cli.json("summarize", *arguments)
    assert [errors.count(f"a.jsonl:{line}: ") for line in (6, 7, 8)] == [1, 1, 1]


def test_a_table_is_scaled_alike_both_times(cli, forgetful, tmp_path):
    rows = [f"{n % 97},{n * n % 1009},note {n} {'x' * 300}\n" for n in range(RECORDS)]
    (tmp_path / "in.csv").write_text("a,b,note\n" + "".join(rows))
    arguments = ["in.csv", "-k", 8, "--objective", "log-det", "--vector", "a,b"]
    producer = start_push(cli, forgetful, *arguments, "--save-scales", "scales.json")
    let_run(producer, 300)
    (tmp_path / "scales.json").unlink()
    forgetful.restart(signal.SIGKILL)
    assert json.loads(conclude(producer)[0]) == cli.json("summarize", *arguments)
    assert not (tmp_path / "scales.json").exists()


@pytest.mark.parametrize("appends", [False, True])
def test_a_producer_that_carried_on_finds_its_place(cli, forgetful, path, appends):
    undisturbed = cli.json("summarize", path, *FLAGS)
    lines = path.read_text().splitlines(keepends=True)
    cli.run("push", *forgetful.session("s"), "--producer", "p", *FLAGS, stdin="".join(lines[:123]))
    if appends:
        path.write_text("".join(lines[123:]))
    producer = start_push(cli, forgetful, path, "--producer", "p", *["--append"] * appends)
    let_run(producer, 500)
    forgetful.restart(signal.SIGKILL)
    assert json.loads(conclude(producer)[0]) == undisturbed


def test_no_checkpoint_is_asked_for_on_the_way(cli, forgetful, path):
    push = ["push", *FLAGS, "--batch-bytes", "16KiB", "--buffer-bytes", "160KiB"]
    cli.run(*push, *forgetful.session("file"), path)
    # One when the session is made, and one at the end.
    assert forgetful.metric("subsieve_checkpoints_total") == 2
    cli.run(*push, *forgetful.session("pipe"), stdin=path.read_text())
    assert forgetful.metric("subsieve_checkpoints_total") > 2 + 2


def test_a_file_may_grow_meanwhile(cli, forgetful, path):
    producer = start_push(cli, forgetful, path, *FLAGS)
    let_run(producer, 100)
    with path.open("a") as file:
        file.write('{"id": "late", "tokens": ["late"]}\n')
    forgetful.restart(signal.SIGKILL)
    summary = json.loads(conclude(producer)[0])
    # The first reading may have met the end of the file before it grew.
    assert summary["seen"] in (RECORDS, RECORDS + 1)
    pushed = path.read_text().splitlines(keepends=True)[: summary["seen"]]
    assert summary == cli.json("summarize", *FLAGS, stdin="".join(pushed))


@pytest.mark.parametrize(
    ("change", "cause"),
    [("swap", "has changed"), ("cut", "shorter"), ("remove", "in.jsonl: cannot open")],
)
def test_a_changed_file_is_not_sent_and_nothing_is_lost(cli, forgetful, path, change, cause):
    lines = path.read_text().splitlines(keepends=True)
    arguments = [path, *FLAGS, "--producer", "p"]
    producer = start_push(cli, forgetful, *arguments)
    let_run(producer, 100)
    path.unlink()
    if change == "swap":
        path.write_text("".join([*lines[:50], lines[51], lines[50], *lines[52:]]))
    elif change == "cut":
        path.write_text("".join(lines[:50]))
    forgetful.restart(signal.SIGKILL)
    errors = conclude(producer, status=1)[1]
    assert cause in errors
    assert "run the command again" in errors
    assert cli.json("get", *forgetful.session("s"))["seen"] <= 50

    path.write_text("".join(lines))
    again = cli.json("push", *forgetful.session("s"), *arguments, "--finish")
    assert again == cli.json("summarize", path, *FLAGS)
