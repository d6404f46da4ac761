"""What differs between versions of NumPy and SciPy. CI runs this on the oldest too."""

import ast
from pathlib import Path

import numpy as np
from scipy import linalg, sparse, special

from isopleth.core.runtime import libraries

ROOT = Path(__file__).resolve().parents[2]


def test_every_function_that_the_plugin_names_exists():
    """Also those on paths that no test takes on the oldest libraries."""
    modules = {"np": np, "special": special, "sparse": sparse, "lapack": linalg.lapack}
    files = [each for folder in ("core", "algorithms", "plugin") for each in (ROOT / folder).rglob("*.py")]
    named = {
        (file.name, node.value.id, node.attr)
        for file in files
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in modules and file.name != "libraries.py"
    }
    assert len(named) > 100
    assert [each for each in named if not hasattr(modules[each[1]], each[2])] == []


def test_the_quantile_of_a_log_probability_inverts_it_without_scipys_own(monkeypatch):
    monkeypatch.delattr(special, "ndtri_exp", raising=False)
    x = np.array([-3000, -100, -38, -37, -5, -0.3, 0.2, 5])
    np.testing.assert_allclose(libraries.ndtri_exp(special.log_ndtr(x)), x, rtol=1e-8)
