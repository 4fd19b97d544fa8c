"""A cached kernel is used again, but never once anything that went into it has changed."""

import os
import subprocess
import sys

import pytest

from orbgrand._core import sources

FILES = {
    "__init__.py": "import time\n_IMPORTED_AT = time.time()\n",
    "sizes.py": "TILE = 16\n",
    "derived.py": "from .sizes import TILE\nROUND = 4 * TILE\n",
    "unrelated.py": "OTHER = 1\n",
    "deep/__init__.py": "",
    "deep/inner.py": """
from orbgrand._core.jit import lean_kernel
@lean_kernel
def extra():
    return 1
""",
    "deep/outer.py": """
from orbgrand._core.jit import kernel
from . import inner
from ..derived import ROUND
@kernel
def total():
    return ROUND + inner.extra()
""",
}
SCRIPT = "from package.deep.outer import total; print(total(), len(total.stats.cache_hits))"


def test_a_copy_lasts_until_a_module_that_the_kernel_imports_is_edited(tmp_path):
    package = tmp_path / "package"
    (package / "deep").mkdir(parents=True)
    for name, text in FILES.items():
        (package / name).write_text(text)

    def run_after(name, old, new, first=""):
        """Edit a file, and return what the kernel gives and whether it came from the cache."""
        (package / name).write_text(FILES[name].replace(old, new))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        printed = subprocess.check_output(
            [sys.executable, "-B", "-c", first + SCRIPT], cwd=tmp_path, env=environment
        )
        return tuple(map(int, printed.split()))

    assert run_after("unrelated.py", "1", "2") == (65, False)
    assert run_after("unrelated.py", "1", "3") == (65, True)
    assert run_after("sizes.py", "16", "32") == (129, False)
    assert run_after("deep/inner.py", "return 1", "return 2") == (130, False)
    assert len(list((tmp_path / "cache").rglob("outer.*.nbi"))) == 1  # old copies do not pile up

    # An edit under a running program, whose old constant must not be kept under the new name.
    edit = "import package.sizes, pathlib, time; time.sleep(0.1);"
    edit += "pathlib.Path('package/sizes.py').write_text('TILE = 1');"
    assert run_after("sizes.py", "16", "8", first=edit) == (34, False)
    assert run_after("unrelated.py", "1", "4") == (6, False)


@pytest.mark.parametrize("kernels", ["search", "elimination", "floating_point", "bit_accurate"])
def test_the_gcd_kernels_depend_on_the_shape_of_the_search(kernels, monkeypatch):
    module, read = f"orbgrand._decoders.gcd.compiled.{kernels}", sources._read

    def edited(root, name):
        digest, imported = read(root, name)
        return digest + "edited" * name.endswith("gcd.parameters"), imported

    before = sources.sources_digest(module)
    monkeypatch.setattr(sources, "_read", edited)
    assert sources.sources_digest(module) != before
