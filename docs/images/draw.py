"""Redraw the pictures of the manual's pages, or of those named, by running their code."""

import io
import re
import sys
from pathlib import Path

import matplotlib
from PIL import Image

HERE = Path(__file__).parent
# By page: its name for each display, and the file.
PICTURES = {
    "tutorial.md": {"parameters": "tutorial-parameters.png", "progress": "tutorial-progress.png"},
    "understanding.md": {
        "progress": "progress.png",
        "parameters": "parameters.png",
        "plane": "map.png",
        "importance": "importance.png",
    },
    "trade-offs.md": {"front": "front.png"},
}


def draw(page_name: str, pictures: dict[str, str]) -> None:
    page = (HERE.parent / page_name).read_text(encoding="utf-8")
    names = {"__name__": "page"}
    for block in re.findall(r"```python\n(.*?)```", page, flags=re.DOTALL):
        exec(block, names)
    for name, file in pictures.items():
        names[name].figure_.savefig(buffer := io.BytesIO(), dpi=100)
        # A palette makes the file a third of the size.
        palette = Image.open(buffer).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
        palette.save(HERE / file, optimize=True)


if __name__ == "__main__":
    matplotlib.use("Agg")
    for name in sys.argv[1:] or PICTURES:
        draw(name, PICTURES[name])
