"""What each earlier format stored must load, answer as it did, and go on."""

import json
import shutil
from pathlib import Path

import golden
import pytest
from wire import Client

FORMATS = Path(__file__).parent / "formats"


@pytest.mark.parametrize("version", ["1", "2", "3"])
def test_a_golden_database_loads(start_server, tmp_path, version):
    folder = shutil.copytree(FORMATS / version, tmp_path / "data")
    answers = json.loads((folder / "answers.json").read_text())
    client = Client(start_server("--data-dir", folder).address)
    assert {name: info.problem for name, info in client.sessions().items()} == dict.fromkeys(
        answers, ""
    )
    for name, expected in answers.items():
        summary = client.get(name)
        assert (summary.seen, summary.finished) == (expected["seen"], "ids" in expected), name
        # A later release may find a better answer among the same candidates.
        assert summary.value >= expected["value"] * (1 - 1e-4), name
        if summary.finished:
            assert [chosen.element.id for chosen in summary.elements] == expected["ids"]
        elif name in golden.CONFIGS:
            stream = client.open(name, config=golden.config(name), producer="p")
            assert stream.opened.applied_offset == golden.COUNT
            stream.push(golden.stream_of(name, 20, 60), offset=20)
            assert stream.finish().seen == (16 if name == "open-records" else 60)

    exports = [file.read_bytes() for file in folder.glob("*.export")]
    merged = [client.open(sources=[{"exported": data}]).finish().seen for data in exports]
    assert set(merged) == {golden.COUNT}
