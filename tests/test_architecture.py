"""Imports run one way: cli > workflows > sweeps > (physics, cluster), and one way inside each too."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

from metasweep.physics import catalog

ROOT = Path(__file__).parents[1]
RANKS = {"cli": 3, "workflows": 2, "sweeps": 1, "physics": 0, "cluster": 0}
SOURCES = [path.relative_to(ROOT) for folder in RANKS for path in sorted((ROOT / folder).rglob("*.py"))]
#: The first word of each model's name, and its folder.
FAMILIES = {name.partition(".")[0]: catalog.folder_of(name) for name in catalog.models()}
#: These are about certain models: the demo, the papers' figures, and the lattice's own diagrams.
ABOUT_CERTAIN_MODELS = ("workflows/demo", "workflows/papers", "workflows/plots/band_diagrams.py")

#: The parts of each folder, lowest first. A part imports only from the lines above its own.
LAYERS = {
    "physics": """
        constants record structure
        numerics other_names
        drawing quantities
        device
        propagation wires
        pins printed
        scatterers
        open_arrays lattice slab
        waveguide wire_srr
        NEW
        catalog""",
    "sweeps": """
        errors
        space
        spec compute
        own_models store
        run""",
    "workflows": """
        caveats files precompile variables
        query
        regions exchange
        plots retrieval
        design
        report papers
        accessor demo
        datasets""",
}


def imports(path, for_types=True):
    """The modules that a file imports anywhere: the project's as tuples of parts, others as names."""
    tree = ast.parse((ROOT / path).read_text(encoding="utf-8"))
    if not for_types:
        tree.body = [node for node in tree.body if not ast.unparse(node).startswith("if TYPE_CHECKING")]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]
        elif isinstance(node, ast.ImportFrom):
            base = (*path.parts[: -node.level], *filter(None, (node.module or "").split(".")))
            yield from ((*base, alias.name) for alias in node.names)


@pytest.mark.parametrize("folder", RANKS)
def test_a_folder_imports_only_from_those_below_it(folder):
    for path in (path for path in SOURCES if path.parts[0] == folder):
        for module in imports(path):
            assert module not in ("metasweep", *RANKS), f"{path} must import the project relatively"
            if isinstance(module, tuple) and module[0] != folder:
                assert RANKS.get(module[0], 9) < RANKS[folder], f"{path} imports {'.'.join(module)}"
            if folder == "physics":
                assert module not in ("dask", "distributed", "xarray", "zarr", "pint"), path


@pytest.mark.parametrize("folder", LAYERS)
def test_a_subfolder_imports_only_from_those_below_it(folder):
    ranks = {part: rank for rank, line in enumerate(LAYERS[folder].splitlines()) for part in line.split()}
    own = {path: Path(path.parts[1]).stem for path in SOURCES if path.parts[0] == folder}
    if new := ranks.pop("NEW", None):  # a family that is not listed may build on all that are
        ranks = dict.fromkeys(set(FAMILIES.values()), new) | ranks
    assert set(own.values()) - {"__init__"} == set(ranks), "give each part its place in LAYERS"
    for path, part in own.items():
        for module in imports(path, for_types=False):
            if isinstance(module, tuple) and module[0] == folder and module[1] != part:
                assert ranks[module[1]] < ranks[part], f"{path} imports {'.'.join(module)}"


def test_sweeps_knows_no_family_by_name():
    for path in (path for path in SOURCES if path.parts[0] == "sweeps"):
        used = {module[1] for module in imports(path) if module[0] == "physics"}
        assert used <= {"record", "structure", "catalog", "other_names", "constants", "numerics"}, path


def test_workflows_and_commands_know_no_family_by_name():
    """What they need of a family is in its records. "grid" is also a kind of plot."""
    names = {*catalog.models(), *FAMILIES} - {"grid"}
    for path in (path for path in SOURCES if path.parts[0] in ("workflows", "cli")):
        if not path.as_posix().startswith(ABOUT_CERTAIN_MODELS):
            used = {module[1] for module in imports(path) if module[0] == "physics"}
            assert not used & set(FAMILIES.values()), path
            tree = ast.parse((ROOT / path).read_text(encoding="utf-8"))
            texts = {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
            assert texts & names <= ({"lattice"} if path.name == "regions.py" else set()), path  # a setting


def test_the_tests_mirror_the_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert [folder for folder in folders if not (ROOT / folder / "__init__.py").exists()] == []


def test_no_module_imports_itself_by_way_of_others():
    modules = {path.with_suffix("").parts: path for path in SOURCES}
    graph = {
        name: {m if m in modules else m[:-1] for m in imports(path) if isinstance(m, tuple)} & modules.keys()
        for name, path in modules.items()
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(modules)


def test_help_loads_no_heavy_library():
    script = "import sys; from metasweep.cli.main import main; main(['--help']); print(*sys.modules)"
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "Usage: metasweep" in shown
    assert not {"numpy", "xarray", "dask", "numba", "pint", "matplotlib", "rich"} & set(shown.split())
