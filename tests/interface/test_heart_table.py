"""What `ecglocate invert` writes of a whole heart's answer."""

import csv

import pytest

import ecglocate
from ecglocate.cli import main
from hearts import ISCHEMIA, ORIGIN, as_bytes, example_ecg


def test_the_table_and_the_plots_have_a_place_only_where_it_is_a_finding(models, tmp_path, capsys):
    paths = [tmp_path / f"{name}.json" for name in (ISCHEMIA, ORIGIN)]
    for path in paths:
        path.write_bytes(as_bytes(example_ecg(models[path.stem])))
    table, plots = tmp_path / "table.csv", tmp_path / "plots"
    assert main(["invert", *map(str, paths), "--model", ISCHEMIA, f"--csv={table}", f"--plot={plots}"]) == 0
    ischemic, healthy = csv.DictReader(table.read_text().splitlines())
    result = ecglocate.invert(paths[0], model=ISCHEMIA)
    artery, share = next(iter(result.ischemia.territories.items()))
    assert [ischemic[name] for name in ("ischemia", "region", "territory")] == [
        "evident",
        result.finding.region,
        artery,
    ]
    assert float(ischemic["territory_probability"]) == pytest.approx(share, abs=1e-6)
    assert [healthy[name] for name in ("ischemia", "region", "territory", "x_cm")] == [
        "not evident",
        "",
        "",
        "",
    ]
    first, second = capsys.readouterr().out.splitlines()
    assert result.finding.text in first and "does not rule it out" in second
    assert len(list(plots.glob("*.png"))) == 2
