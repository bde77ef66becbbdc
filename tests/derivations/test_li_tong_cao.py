"""The case studies run from the data folder alone, and agree where the papers can be reproduced."""

import runpy
from pathlib import Path

import pytest
from matplotlib.figure import Figure

PAPERS = Path(__file__).resolve().parents[2] / "derivations" / "papers"


@pytest.fixture
def study(shared, tmp_path, monkeypatch, capsys):
    def run(script, data=shared / "data"):
        monkeypatch.syspath_prepend(PAPERS)
        monkeypatch.setattr("sys.argv", [script, str(data), "--figures", str(tmp_path)])
        runpy.run_path(str(PAPERS / script), run_name="__main__")
        return capsys.readouterr().out

    return run


def test_every_number_of_li_is_reproduced(study, tmp_path):
    out = study("li.py")
    assert out.count("| same") == 4 + 4 + 88 + 4 and "differs" not in out
    assert sorted(path.name for path in tmp_path.iterdir()) == ["li-2.png", "li-3.png"]


def test_every_number_of_tong_is_reproduced(study, tmp_path):
    out = study("tong.py")
    assert out.count("| same") == 12 and "differs" not in out
    assert (tmp_path / "tong-1.png").read_bytes().startswith(b"\x89PNG")


def test_cao_s_mismatches_are_named_beside_the_matches(study, monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)  # ten figures are slow to render
    out = study("cao.py")
    rows = [" ".join(line.split()) for line in out.splitlines()]
    assert "| ARIMA(0,2,0) | normalized BIC | 11.223 | 11.223 | same |" in rows
    assert "| China, ARIMA(0,2,0) | 36,343 | 35,955 | differs by -1.1% |" in rows
    assert out.count("![cao-") == 10


def test_a_folder_without_the_data_gets_a_message(study, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        study("tong.py", tmp_path)
    assert "docs/data.md" in capsys.readouterr().err
