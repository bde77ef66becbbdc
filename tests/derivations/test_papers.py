"""The case studies run from the data folder alone, and agree where the papers can be reproduced."""

import re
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


def test_viswanaths_tables_are_reproduced_and_each_mismatch_is_named(study, monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    # A smaller search keeps 67 fits quick. tests/fitting tests the whole one.
    for name, size in {"search.STARTS": 6, "search.AGREEING": 3, "search.ROUNDS": 2}.items():
        monkeypatch.setattr(f"episym.fitting.{name}", size)
    monkeypatch.setattr("episym.fitting.polish.CALLS", 120)
    out = study("viswanath.py")
    checked = 0
    for title, *lines in (section.splitlines() for section in out.split("\n## ")[1:]):
        header, _, *rows = (line.split("|") for line in lines if line.startswith("|"))
        at = [name.strip() for name in header].index("paper")
        for row in rows:
            what = f"{title}: {row[1].strip()}"
            if not re.search(r"USA|(Bombay .|China M) alone|Table 5.*(India|Germany)", what):
                paper, ours = row[at].strip(), float(row[at + 1])
                digit = 10.0 ** -len(paper.partition(".")[2])
                # The paper's own copies of the data differ a little from the published ones.
                assert ours == pytest.approx(float(paper), rel=0.006, abs=1.01 * digit), what
                checked += 1
    assert checked == 128
    assert out.count("is no minimum") == 3 and out.count("![viswanath-") == 7


def test_a_folder_without_the_data_gets_a_message(study, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        study("tong.py", tmp_path)
    assert "docs/data.md" in capsys.readouterr().err
