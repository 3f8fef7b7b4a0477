"""Redraw the pictures of docs/understanding.md, by running that page's code."""

import io
import re
from pathlib import Path

import matplotlib
from PIL import Image

HERE = Path(__file__).parent
# The page's name for each display, and its file.
PICTURES = {
    "progress": "progress.png",
    "parameters": "parameters.png",
    "plane": "map.png",
    "importance": "importance.png",
}


def main() -> None:
    matplotlib.use("Agg")
    page = (HERE.parent / "understanding.md").read_text(encoding="utf-8")
    names = {"__name__": "page"}
    for block in re.findall(r"```python\n(.*?)```", page, flags=re.DOTALL):
        exec(block, names)
    for name, file in PICTURES.items():
        names[name].figure_.savefig(buffer := io.BytesIO(), dpi=100)
        # A palette makes the file a third of the size.
        palette = Image.open(buffer).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
        palette.save(HERE / file, optimize=True)


if __name__ == "__main__":
    main()
