"""The project as a whole: its layers, its docs, and its wheel."""

import ast
import os
import re
import shlex
import subprocess
import sys
import venv
from pathlib import Path

import pandas as pd
import pytest
from pydantic import BaseModel

from absplace import arrays
from absplace.config import load, operation, radio, scene, settings
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def test_imports_point_one_way_as_the_docs_say():
    table = (
        (ROOT / "docs/development.md").read_text("utf-8").split("| Package |")[1].split("\n\n")[0]
    )
    rows = [re.findall(r"`(\w+)`", row.split("|")[1]) for row in table.splitlines()[2:]]
    level = {name: n for n, row in enumerate(rows) for name in row} | {"errors": -1}
    for path in (ROOT / "absplace").rglob("[!_]*.py"):
        own = path.relative_to(ROOT / "absplace").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("absplace."):
                other = node.module.split(".")[1]
                assert other == own or level[other] < level[own], f"{path} imports {node.module}"


def test_every_config_key_is_in_the_reference():
    text = (ROOT / "docs/config.md").read_text("utf-8")
    modules = load, operation, radio, scene, settings
    members = [item for module in modules for item in vars(module).values()]
    models = [item for item in members if isinstance(item, type) and issubclass(item, BaseModel)]
    keys = {key for model in models for key in model.model_fields} - {"position"}
    assert len(keys) > 50
    assert not {key for key in keys if f"`{key}`" not in text and f"{{{key}:" not in text}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_in_the_docs_lead_somewhere(page):
    for target in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', page.read_text("utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_documented_paper_is_written_as_the_page_says(cli, write):
    page = "docs/own-algorithm.md"
    texts = [*blocks(page, "python"), *blocks(page, "yaml")]
    assert sum(len(text.splitlines()) for text in texts) < 60
    for name, text in zip(("swarm.py", "channel.py", "paper.yaml"), texts, strict=True):
        write(name, text)
    for line in blocks(page, "sh")[0].splitlines():
        cli(*shlex.split(line)[1:])
    trials = pd.read_csv("results/paper/trials.csv").query("algorithm == 'Swarm'")
    assert (trials.status == "ok").sum() == 60
    assert not trials.on_grid.all()
    assert all(Path("results/paper", name).exists() for name in ("paper.png", "paper_cdf.png"))
    assert "Swarm" in Path("results/paper/paper.tex").read_text("utf-8")


def test_the_documented_library_calls_run_as_written(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(blocks("docs/python.md", "python")[0], {})
    exec(blocks("README.md", "python")[0], {})
    assert " True " in capsys.readouterr().out


def test_a_kernel_compiles_where_no_cache_can_be_written():
    # numba finds no place for the cache of a function without a file, as in a read-only install.
    namespace = {}
    exec("def double(x):\n    return 2 * x", namespace)
    assert arrays.kernel(namespace["double"])(4) == 8


def test_the_wheel_works_without_extras_in_a_clean_environment(tmp_path):
    clean = {key: value for key, value in os.environ.items() if not key.startswith("PYTHON")}

    def run(*command, status=0):
        result = subprocess.run(command, cwd=tmp_path, env=clean, capture_output=True, text=True)
        assert result.returncode == status, result.stderr
        return result

    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    venv.create(tmp_path / "env")
    scripts = tmp_path / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    [wheel] = tmp_path.glob("*.whl")
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        scripts / "python",
        "install",
        "--no-compile",
        wheel,
    )
    assert list((tmp_path / "env").rglob("absplace/py.typed"))

    absplace = scripts / "absplace"
    run(absplace, "init", "num_users")
    run(absplace, "run", "num_users.yaml", "--trials=2", "--jobs=1", "--set=algorithms=[admm]")
    run(absplace, "plot", "results", "--format", "svg")
    assert (tmp_path / "results/num_users/num_users.svg").exists()
    run(absplace, "init", "town")
    assert "absplace[geo]" in run(absplace, "place", "town.yaml", status=2).stderr
