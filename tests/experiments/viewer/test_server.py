import importlib.metadata
import socket

import pytest

from experiments._viewer import server


@pytest.fixture
def versions(monkeypatch):
    """The packages that seem to be installed."""
    installed, real = dict.fromkeys(server.NEEDED, "0.1"), importlib.metadata.version

    def version(name):
        if name in server.NEEDED and name not in installed:
            raise importlib.metadata.PackageNotFoundError(name)
        return installed.get(name) or real(name)

    monkeypatch.setattr(importlib.metadata, "version", version)
    return installed


def test_a_missing_extra_gets_the_fix(cli, versions):
    del versions["solara-assets"]
    done = cli("view", "--no-open")
    assert done.code == 2
    assert "solara-assets, which is not installed" in done.err
    assert 'pip install ".[view]"' in done.err


def test_a_package_too_new_for_the_page_gets_the_fix(cli, versions):
    versions["ipyvuetify"] = "3.0.0"
    assert "does not load with ipyvuetify 3.0.0. Install the view extra" in cli("view", "--no-open").err


def test_a_busy_port_gets_the_fix(cli, versions):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        done = cli("view", "--no-open", "--port", busy.getsockname()[1])
    assert done.code == 2
    assert "is in use" in done.err
    assert "--port 0" in done.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--port", "70000"], "1 to 65535"),
        (["--port", "0", "--seed", "-1"], "seed: got -1"),
        (["--port", "0", "--set", "time.step=1e-4"], "Make time.step longer"),
        (["hong-kong"], "hong-kong-flu"),
    ],
)
def test_bad_input_is_refused_before_serving(cli, versions, arguments, message):
    done = cli("view", "--no-open", *arguments)
    assert (done.code, done.out) == (2, "")
    assert message in done.err
