"""Printing tables, and with --publish writing them and the figures into the docs."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parents[1]


class Report:
    """Tables go to the standard output, and remarks to the standard error."""

    def __init__(self, publish, docs=ROOT / "docs"):
        self.faults = []
        self._publish = publish
        self._docs = docs
        self._remarks = set()

    def remark(self, text):
        """Say it once, however many parts run into it."""
        if text not in self._remarks:
            self._remarks.add(text)
            print(text, file=sys.stderr, flush=True)

    def fault(self, text):
        """The other measurements go on, but the command fails at its end."""
        self.remark(text)
        self.faults.append(text)

    def table(self, page, name, header, rows):
        """In the page, its place is between `<!-- name -->` and `<!-- /name -->`."""
        if not rows:
            return
        lines = [header, ["---"] * len(header), *rows]
        table = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
        print(f"\n{page}: {name}\n{table}", flush=True)
        path, start, end = self._docs / page, f"<!-- {name} -->", f"<!-- /{name} -->"
        before, _, rest = path.read_text(encoding="utf-8").partition(start)
        _, found, after = rest.partition(end)
        if not found:
            self.fault(f"{path} has no place for this table. Add {start} and {end} to it.")
        elif self._publish:
            text = f"{before}{start}\n{table}\n{end}{after}"
            path.write_text(text, encoding="utf-8", newline="\n")

    def figure(self, name, axes):
        """Save the figure that these axes are part of."""
        if self._publish:
            for each in axes.figure.axes:
                each.spines[["top", "right"]].set_visible(False)
            axes.figure.savefig(self._docs / "figures" / f"{name}.png", dpi=110)


def new_axes(columns=1, width=7.5, height=3.6):
    return Figure(figsize=(width, height), layout="constrained").subplots(1, columns)
