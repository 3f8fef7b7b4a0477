"""What importing gotune and getting a method adds to importing sklearn.model_selection.

    python benchmarks/import_time.py [METHOD ...]

Each figure is the median over fresh processes, each of which times both steps.
"""

import compileall
import importlib.util
import statistics
import subprocess
import sys

from gotune import methods

REPEATS = 3
PROGRAM = """
import sys, time
start = time.process_time()
import sklearn.model_selection
middle = time.process_time()
import gotune, gotune.plugin
gotune.plugin.get_method(sys.argv[1])
print(middle - start, time.process_time() - middle)
"""


def measure(name: str) -> tuple[float, float]:
    """The peer's seconds, and ours on top of them."""
    peer, ours = subprocess.check_output([sys.executable, "-c", PROGRAM, name]).split()
    return float(peer), float(ours)


def main() -> None:
    # An installer compiles a package, but a checkout may have no bytecode yet.
    for package in ("gotune", "gotune_methods"):
        (folder,) = importlib.util.find_spec(package).submodule_search_locations
        compileall.compile_dir(folder, quiet=1)
    print("| method | sklearn.model_selection, ms | gotune, ms | added |\n|---|---|---|---|")
    for name in sys.argv[1:] or methods():
        runs = [measure(name) for _ in range(REPEATS)]
        peer, ours = (1e3 * statistics.median(times) for times in zip(*runs, strict=True))
        share = statistics.median(ours / peer for peer, ours in runs)
        print(f"| {name} | {peer:.0f} | {ours:.0f} | {share:.1%} |", flush=True)


if __name__ == "__main__":
    main()
