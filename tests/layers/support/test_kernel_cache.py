import subprocess
import sys

import pytest

KERNEL = "from inferopt.layers.support.kernels import kernel\n{}\n@kernel\ndef {}():\n return {}\n"


@pytest.mark.slow
def test_a_kernel_is_compiled_again_when_a_file_that_it_calls_is_edited(tmp_path):
    def run():
        program = "from outer import caller; print(caller(), len(caller.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-B", "-c", program], text=True).split()

    (tmp_path / "outer.py").write_text(
        KERNEL.format("from inner import callee", "caller", "callee()")
    )
    (tmp_path / "inner.py").write_text(KERNEL.format("", "callee", 1))
    assert [run(), run()] == [["1", "0"], ["1", "1"]]
    (tmp_path / "inner.py").write_text(KERNEL.format("", "callee", 2))
    assert run() == ["2", "0"]
