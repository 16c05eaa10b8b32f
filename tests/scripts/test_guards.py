"""The checks of scripts/lint that are ours fail when they should."""

import shutil
import subprocess
import sys

import pytest
from harness import ROOT


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("source", "include", "complaint"),
    [
        ("core/objectives/a.cc", '"core/model/item.h"', None),
        ("server/input/a.cc", '"subsieve/element.h"', None),
        ("core/base/a.h", "<vector>", None),
        ("core/model/a.h", '"core/objectives/objective.h"', "may not include core/objectives"),
        ("core/model/a.h", '"../objectives/objective.h"', "may not include core/objectives"),
        ("core/constraints/a.cc", "<core/objectives/objective.h>", "may not include"),
        ("core/stream/a.cc", '"subsieve/v1/element.pb.h"', "may not include proto"),
        ("server/base/a.cc", '"server/sessions/stored.pb.h"', "may not include server/sessions"),
        ("server/input/a.cc", '"core/model/item.h"', "core/model is private"),
        ("server/http/a.cc", '"client/cpp/batch.h"', "may not include client/cpp"),
        ("server/readers/a.cc", '"client/cli/source.h"', "may not include client/cli"),
        ("client/cli/a.cc", '"server/readers/reader.h"', None),
        ("client/cli/a.cc", '"server/input/batch.h"', "server/input is private"),
        ("client/cpp/a.cc", '"server/readers/reader.h"', "server/readers is private"),
        ("server/web/a.cc", '"client/report/report.h"', "may not include client/report"),
        ("core/extra/a.cc", "<vector>", "core/extra is not a layer"),
    ],
)
def test_layers(source, include, complaint, tmp_path):
    headers = "core/model/item.h", "core/objectives/objective.h", "core/include/subsieve/element.h"
    for name in (*headers, source):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"#include {include}\n" if name == source else "")
    done = run(sys.executable, ROOT / "scripts" / "layers.py", tmp_path)
    assert done.returncode == bool(complaint), done.stdout + done.stderr
    if complaint:
        assert done.stdout.startswith(source)
        assert complaint in done.stdout


@pytest.mark.parametrize(
    ("old", "new", "breaks"),
    [
        ("bytes payload = 10;", "bytes payload = 10; bytes addition = 999;", False),
        ("bytes payload = 10;", "bytes payload = 999;", True),
        ("bytes payload = 10;", "bytes cargo = 10;", True),
    ],
)
def test_changes_to_the_released_protocol(old, new, breaks, tmp_path):
    shutil.copytree(ROOT / "proto", tmp_path / "proto")
    element = tmp_path / "proto" / "subsieve" / "v1" / "element.proto"
    assert old in element.read_text()
    element.write_text(element.read_text().replace(old, new))
    release = ROOT / "tests" / "protocol"
    settings = "--config", release / "breaking.yaml", "--against", release / "release.binpb"
    done = run("buf", "breaking", tmp_path / "proto", *settings)
    assert bool(done.returncode) == breaks, done.stdout + done.stderr
    assert ("payload" in done.stdout) == breaks
