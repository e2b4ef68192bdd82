import hashlib
import io
import json
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import histogram, some_otoliths

from analysis import VonBertalanffy, load_fit
from analysis.cli.main import main
from analysis.inference.choosing import rivals

AGES = some_otoliths(np.linspace(1, 9, 80), k=0.5).data.to_csv(index=False).encode()


@pytest.fixture
def pipe(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(content, *words):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
        assert main(words) == 0

    return run


def test_fit(pipe, write, capsys):
    results = []
    for name in ("-", str(write(AGES))):
        pipe(AGES, "fit", "--otoliths", name, "--json")
        results.append(json.loads(capsys.readouterr().out))
    assert results[0]["nll"] == results[1]["nll"]
    assert results[0]["inputs"]["otoliths"]["file"] == "standard input"


def test_modes(pipe, capsys):
    sample = histogram(np.random.default_rng(1), [30, 50], [0.5, 0.5]).to_csv(index=False)
    pipe(sample.encode(), "modes", "-", "--means", "30,50", "--json")
    groups = json.loads(capsys.readouterr().out)["groups"]
    assert [group["mean_length"] for group in groups] == pytest.approx([30, 50], abs=0.5)


def test_screen(pipe):
    pipe(AGES, "screen", "--otoliths", "-")
    assert len(Path("standard-input-kept.csv").read_text().splitlines()) == 81


def test_a_report_keeps_a_copy_for_its_notebook(pipe, monkeypatch):
    monkeypatch.setattr(rivals, "RIVALS", (VonBertalanffy,))
    with plt.rc_context():
        pipe(AGES, "report", "--otoliths", "-", "--out", "out")
        monkeypatch.chdir("out")
        monkeypatch.setattr(sys, "stdin", None)
        assert runpy.run_path("growth.py")["result"].nll == pytest.approx(load_fit("fit.json").nll)
    plt.close("all")
    assert hashlib.sha256(AGES).hexdigest() in Path("report.html").read_text("utf-8")
