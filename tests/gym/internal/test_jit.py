import os

import pytest

from processes import run

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")
# No file may grow past this, which is how a full disk looks to a program.
FULL = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, ({0}, {0}))
"""
KERNEL = "from safebid_gym.internal.jit import Kernel\n@Kernel\ndef double(x):\n    return 2 * x\n"


@pytest.mark.slow
def test_numbas_cache_full_then_empty_then_damaged(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNEL)
    code = "from safebid_gym.internal import notices; notices.watched = {}; import kernels; print(kernels.double(21))"

    def said(code):
        done, lines = run(code, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
        assert done.stdout == "42\n"
        return "\n".join(lines)

    assert "cannot write Numba's cache" in said(FULL.format(100) + code.format(False))
    assert said(code.format(True)).startswith("safebid: compiling")
    for path in tmp_path.rglob("*.nb[ic]"):
        path.write_bytes(path.read_bytes()[:40])
    assert said(code.format(False)) == "safebid: Numba's cache is damaged; compiling again"
    assert said(code.format(True)) == ""
