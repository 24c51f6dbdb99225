"""The directions in which the folders may import each other, and that all of them are packaged."""

import ast
import subprocess
import sys
import tomllib
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "scenarios": set(),
    "evaluation": {"scenarios"},
    "opt": {"scenarios", "evaluation"},
    "sim": {"scenarios", "evaluation", "opt"},
    "studies": {"scenarios", "evaluation", "opt", "sim"},
    "report": {"scenarios", "evaluation", "studies"},
    "cli": {"scenarios", "evaluation", "opt", "sim", "studies", "report"},
}
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]


def package_of(file):
    return ".".join(["railres", *file.parent.relative_to(ROOT).parts])


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package_of(file))
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_those_below_it(folder):
    forbidden = [
        (file.name, name)
        for file in (ROOT / folder).rglob("*.py")
        for name in imported_by(file)
        if name.startswith("railres.") and name.split(".")[1] not in {folder, *MAY_IMPORT[folder]}
    ]
    assert forbidden == []


def test_every_package_is_listed():
    assert set(SETUP["packages"]) == {package_of(file) for top in MAY_IMPORT for file in (ROOT / top).rglob("*.py")}
    assert set(SETUP["package-dir"].values()) == set(MAY_IMPORT)


def test_every_data_file_is_packaged():
    files = {file for top in MAY_IMPORT for file in (ROOT / top).rglob("*") if file.is_file()}
    data = {file for file in files if file.suffix != ".py" and "__pycache__" not in file.parts and file.name[0] != "."}
    folders = [ROOT.joinpath(*package.split(".")[1:]) for package in SETUP["packages"]]
    assert data <= {file for folder in folders for glob in SETUP["package-data"]["*"] for file in folder.glob(glob)}


def test_help_loads_no_heavy_library():
    code = (
        "import atexit, sys; from railres.cli import main; "
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main(['--help'])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "simulate" in done.stdout
    assert not {"numpy", "pandas", "pydantic", "plotly", "rich"} & set(done.stderr.split())
