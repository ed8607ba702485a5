from experiments.studies import sis_curves


def test_the_study_prints_what_is_expected_and_saves_its_figures(tmp_path, capsys):
    sis_curves.main(tmp_path, population=100, runs=2)
    rows = [line.split() for line in capsys.readouterr().out.splitlines() if line.startswith("0")]
    assert len(rows) == 9 and all(row[-2] == row[-1] for row in rows)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["sis-starts.png", "sis-three-cases.png"]
