"""The first report on the rejection-based SSA."""

import sbmlssa

from ..measuring import horizon, timed
from ..report import new_axes
from .common import PAGE, cost

DELTAS = [1, 5, 10, 15, 20, 25, 30, 50, 70]  # in percent
ACCEPTED = {  # as published, in percent, for each of those
    "gene_expression": [98.62, 93.10, 86.77, 81.06, 75.94, 71.02, 66.68, 52.50, 41.78],
    "gene_expression_hill": [98.62, 93.08, 86.79, 81.06, 75.84, 71.10, 66.70, 52.58, 40.48],
}
SYNTHETIC = {  # the published acceptance at δ = 10, 20 and 30%
    **{f"fully_connected:n={n}": "91.3, 83.6, 77.2" for n in (5, 10, 50, 100)},
    "multiscale:m=25": "90.94, 83.10, 76.51",
    **{f"multiscale:m={m}": "" for m in (50, 100, 500)},
    "multiscale:m=1000": "90.64, 80.28, 68.75",
}


def interval_width(bench):
    (left, right), rows, repeats = new_axes(2), [], bench.size(3, 1)
    for i, (name, theirs) in enumerate(ACCEPTED.items()):
        model = sbmlssa.load(name)
        t_end = horizon(model, bench.size(2e6, 2e4))
        direct = timed(model, t_end, repeats, method="direct")[0]
        found = [timed(model, t_end, repeats, method="rssa", interval=d / 100) for d in DELTAS]
        accepted = [100 * result.stats.acceptance for _, result in found]
        speeds = [direct / seconds for seconds, _ in found]
        rows += [
            [f"`{name}`: % accepted, published", *theirs],
            ["ours", *(f"{each:.1f}" for each in accepted)],
            ["our speed ÷ the direct method's", *(f"{each:.2f}" for each in speeds)],
        ]
        left.plot(DELTAS, theirs, f"C{i}o", fillstyle="none", label=f"{name}, published")
        left.plot(DELTAS, accepted, f"C{i}-", label=f"{name}, ours")
        right.plot(DELTAS, speeds, f"C{i}.-")
    left.set(xlabel="δ (%)", ylabel="trials accepted (%)", ylim=(20, 100))
    left.legend(frameon=False, fontsize="small")
    right.set(xlabel="δ (%)", ylabel="RSSA's speed ÷ the direct method's")
    right.axhline(1, color="0.7")
    bench.report.table(PAGE, "width", ["δ (%)", *DELTAS], rows)
    bench.report.figure("interval-width", left)


def synthetic(bench):
    rows = []
    for name in bench.size(SYNTHETIC, ["fully_connected:n=5", "multiscale:m=25"]):
        model = sbmlssa.load(name)
        found = [cost(bench, model, "rssa", delta) for delta in (0.1, 0.2, 0.3)]
        accepted = ", ".join(f"{100 * stats.acceptance:.1f}" for _, stats in found)
        exact = [f"{cost(bench, model, each)[0]:,.0f}" for each in ("direct", "next-reaction")]
        rssa = ", ".join(f"{ns:,.0f}" for ns, _ in found)
        rows.append([f"`{name}`", SYNTHETIC[name], accepted, *exact, rssa])
    header = ["Model", "% accepted, published", "Ours"]
    header += ["Direct (ns)", "Next reaction (ns)", "RSSA (ns)"]
    bench.report.table(PAGE, "synthetic", header, rows)


def run(bench):
    interval_width(bench)
    synthetic(bench)
