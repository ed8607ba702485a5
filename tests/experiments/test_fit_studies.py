import pytest

from experiments.studies import boarding_school, growth_models, hong_kong_deaths, three_surveys, town_colds

pytestmark = pytest.mark.slow


def test_three_surveys(tmp_path, capsys):
    curves = three_surveys.study(tmp_path)
    assert [curve.long_run for curve in curves.values()] == pytest.approx([0.176, 0.272, 0.560])
    assert len(list(tmp_path.glob("*.png"))) == 5
    printed = " ".join(capsys.readouterr().out.split())
    for row in ("0.01 0.2455 20.79 0.2793", "0.1 0.1589 13.40 0.3416", "1 0.0448 4.78 0.4985"):
        assert row in printed


def test_town_colds(tmp_path):
    assert town_colds.study(tmp_path).scenario.population == pytest.approx(14_997.5, abs=0.05)


def test_hong_kong_deaths(tmp_path):
    assert hong_kong_deaths.study(tmp_path).rmse == pytest.approx(20.266, abs=5e-4)


def test_boarding_school(tmp_path, shared_data):
    fits = boarding_school.study(shared_data / "outbreaks/boarding_school_1978.csv", tmp_path, "in_bed")
    assert fits["SIR"].rmse == pytest.approx(17.159, abs=5e-4)


def test_growth_models(tmp_path, shared_data):
    file = shared_data / "canada/ccodwg_cases_2020H1.csv"
    rate, fits = growth_models.study(file, tmp_path, column="cases", since="2020-03-01")
    assert rate == pytest.approx(0.225413, abs=1e-6)
    assert fits["SIR"].aic < fits["Logistic"].aic < fits["Exponential"].aic
