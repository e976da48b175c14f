import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

from absplace.cli import app
from absplace.planning import coverage
from tests.support import SMALL


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a scratch file, and return its path."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def small(write):
    """A quick config, `small.yaml`."""
    return write("small.yaml", SMALL)


@pytest.fixture
def cli(request, tmp_path, monkeypatch):
    """Run a command in the scratch folder, and insist on its exit status.

    Figures are built, but rendering takes seconds, so only tests marked `renders` get pixels.
    """
    monkeypatch.chdir(tmp_path)
    if not request.node.get_closest_marker("renders"):
        monkeypatch.setattr(Figure, "savefig", lambda _, path, **__: path.touch())
        monkeypatch.setattr(coverage, "_RASTER", 30)

    def cli(*arguments, status=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return cli
