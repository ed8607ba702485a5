"""`likelihood`, against closed forms and published figures."""

import json
import math

import numpy as np
import pytest
from scipy import stats

from abm._observing import read_evidence
from epitwin import InputError, InputWarning, Scenario, infer, likelihood
from experiments._infer import Method
from experiments._infer.methods import AFFORDABLE, cost_of_a_run
from experiments.studies import boarding_school, eyam
from tests.abm.particles.test_snapshots import arrivals
from tests.experiments.infer.decay import DECAY, ILL, files_in, log_likelihood

NOISY = DECAY.with_values(**{"observations.ill.noise": "poisson"})


def test_it_is_the_closed_form_within_its_own_standard_error():
    found = likelihood(DECAY, ILL, seed=1, workers=1)
    assert found.method == "particles" and "few enough to simulate" in " ".join(str(found).split())
    assert 0.02 < found.standard_error < 0.2
    assert abs(found.log_likelihood - log_likelihood(0.3)) < 4 * found.standard_error
    assert likelihood(DECAY, ILL, seed=1, workers=8).to_dict() == found.to_dict()


def test_the_standard_error_is_the_scatter_between_seeds():
    found = [likelihood(DECAY, ILL, particles=200, seed=seed, workers=1) for seed in range(20)]
    scores = [(each.log_likelihood - log_likelihood(0.3)) / each.standard_error for each in found]
    assert stats.kstest(scores, stats.t(15).cdf).pvalue > 1e-3


def test_the_command_gives_the_equations_likelihood(cli, tmp_path):
    done = cli("likelihood", *files_in(tmp_path, NOISY), "--method", "ode", "--set", "gamma=0.25", "--json")
    expected = stats.poisson.logpmf(ILL, 30 * np.exp(-0.25 * ILL.index)).sum()
    report = json.loads(done.out)
    assert (report["log_likelihood"], report["standard_error"]) == (pytest.approx(expected, abs=1e-4), 0)
    assert "leaves out chance in the epidemic" in done.err


def test_the_report_says_where_dates_without_an_origin_were_put():
    found = likelihood(NOISY, {"2020-01-13": 30, "2020-01-14": 21}, method="ode")
    assert "Time 0 is 2020-01-13." in str(found)
    assert "Time 0" not in str(likelihood(NOISY, ILL, method="ode"))


def test_a_large_population_gets_the_gaussian_method():
    found = likelihood(NOISY.scaled(3_000_000), ILL * 100_000)
    assert found.method == "gaussian" and "would make particles slow" in found.to_dict()["reason"]


def test_few_cases_in_a_large_population_get_particles_unless_agents_must_be_copied():
    timed = arrivals(1_000_000, 1e-5)
    varied = timed.with_values(traits={"sociability": {"kind": "gamma", "mean": 1, "shape": 2}})
    evidence = read_evidence(timed, {1: 0, 2: 0, 3: 5})
    assert cost_of_a_run(timed, evidence) < AFFORDABLE < cost_of_a_run(varied, evidence)


def test_where_every_particle_dies_the_row_and_stream_are_named(cli, tmp_path):
    both = DECAY.with_values(
        observations={"well": {"of": "R", "noise": "poisson"}, "ill": {"of": "I", "noise": "exact"}}
    )
    data = ILL.replace(11, 18).to_frame().assign(well=30 - ILL)  # nobody falls ill again
    with pytest.warns(InputWarning, match="nothing could have reported ill at 3"):
        found = likelihood(both, data, particles=200, seed=1)
    assert (found.log_likelihood, found.failure) == (-math.inf, ("3", "ill"))
    files = files_in(tmp_path, both, data)
    report = json.loads(cli("likelihood", *files, "--particles", 200, "--seed", 1, "--json").out)
    assert (report["log_likelihood"], report["failure"]) == (None, {"row": "3", "stream": "ill"})
    refused = cli("infer", *files, "--particles", 200, "--seed", 1, "--out", tmp_path / "a.nc")
    assert refused.code == 2 and not list(tmp_path.glob("a.nc*"))
    for text in (report["notes"][0], " ".join(refused.err.split())):
        assert "Every particle died: none could have reported ill = 18 at 3 (row 3" in text
        assert "give observations.ill a noise that allows any count" in text


def test_passes_that_differ_widely_are_not_to_be_trusted():
    found = likelihood(NOISY.with_values(gamma=0.01), ILL * 0, particles=5, seed=1)
    assert found.standard_error > 0.5 and "Do not trust this figure" in str(found)


@pytest.mark.parametrize(
    ("command", "scenario", "data", "message"),
    [
        (
            "infer",
            DECAY.with_values(priors={"gamma": {"kind": "uniform", "low": 1, "high": 2}}),
            ILL,
            "gamma = 0.3, is excluded by its prior, uniform (low 1, high 2). Set gamma to a value",
        ),
        *(
            (command, DECAY, data, message)
            for command in ("infer", "likelihood")
            for data, message in (
                (ILL.rename("sick"), "Give its heading as `column` there"),
                (ILL / 8, "is for whole counts, but it is 2.75 at 1. Give the counts themselves, or use"),
            )
        ),
        ("infer", DECAY.with_values(priors=None), ILL, "Add a table [priors]"),
        ("likelihood", Scenario.example("town-cold"), ILL, "Add a table such as [observations.cases]"),
    ],
)
def test_refusals_come_before_any_work(cli, tmp_path, monkeypatch, command, scenario, data, message):
    monkeypatch.setattr(Method, "filter", lambda *_: pytest.fail("work began"))
    files = files_in(tmp_path, scenario, data)
    done = cli(command, *files)
    assert done.code == 2 and message in " ".join(done.err.split())
    with pytest.raises(InputError) as error:
        {"infer": infer, "likelihood": likelihood}[command](scenario, files[1])
    assert message in str(error.value)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("beta", "gamma", "exact"), [(0.019602, 3.20384, -40.517993), (0.0212, 3.39, -40.958573)]
)
def test_eyam(shared_data, beta, gamma, exact):
    file = shared_data / "outbreaks/eyam_plague_1666.csv"
    found = likelihood(eyam.VILLAGE.with_values(beta=beta, gamma=gamma), file, particles=8000, seed=1)
    assert abs(found.log_likelihood - exact) < 4 * found.standard_error < 1.2


@pytest.mark.slow
def test_the_boarding_school(shared_data):
    """pomp's exact filter gives -61.96, with a standard error of 0.04."""
    school = boarding_school.IN_BED.with_values(beta=3.0804375, gamma=1.0818692, gamma1=0.4504811)
    file = shared_data / "outbreaks/boarding_school_1978.csv"
    found = likelihood(school, file, particles=1000, origin="1978-01-21", seed=1)
    assert abs(found.log_likelihood + 61.96) < 4 * math.hypot(found.standard_error, 0.04) < 0.6
