"""A damaged kernel is compiled again, the planner's and the server's alike, and is then served as before."""

import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DAMAGES = {
    "empty": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "garbage": lambda data: bytes(range(256)) * 4,
    "overwritten": lambda data: data[:200] + bytes(len(data[200:900])) + data[900:],
}
CASES = [
    (side, ending, damage)
    for side in ("planner", "server")
    for ending in ("nbi", "nbc")
    for damage in DAMAGES
]
NAMES = ["_".join(case) for case in CASES]
HEAD = """
import json
from headless.physics.compiled import kernel as server
from ssc.jit import kernel as planner
"""
KERNEL = """
@{side}
def {name}(value: int) -> int:
    return value + 1
"""
TAIL = f"""
kernels = [{", ".join(NAMES)}]
assert all(kernel(1) == 2 for kernel in kernels)
compilers = [getattr(kernel, "_for_python", kernel) for kernel in kernels]
print(json.dumps([each.__name__ for each in compilers if each.stats.cache_misses]))
"""


def test_damaged_kernels_are_compiled_once_more(tmp_path):
    kernels = "".join(KERNEL.format(side=name.partition("_")[0], name=name) for name in NAMES)
    (program := tmp_path / "program.py").write_text(HEAD + kernels + TAIL)
    env = {**os.environ, "PYTHONPATH": str(ROOT), "XDG_CACHE_HOME": str(tmp_path)}

    def compiled():
        return json.loads(subprocess.check_output([sys.executable, program], env=env))

    assert compiled() == NAMES
    for name, (_, ending, damage) in zip(NAMES, CASES, strict=True):
        (file,) = tmp_path.rglob(f"program.{name}-*.{ending}")
        file.write_bytes(DAMAGES[damage](file.read_bytes()))
    assert compiled() == NAMES
    assert compiled() == []
