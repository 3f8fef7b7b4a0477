import os
from pathlib import Path

# The tests run side by side on small arrays, where thread pools only get in each other's way.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# Worker processes and scripts must find the helpers in this folder too.
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")])
)
