"""Write the recorded results into the docs, between their marks: python -m benchmarks.tables."""

import json
import math
import re
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from statistics import median

ROOT = Path(__file__).parents[1]
PAGES = ROOT / "docs" / "benchmarks.md", ROOT / "README.md"


def load(name: str) -> dict:
    return json.loads((ROOT / "benchmarks" / "results" / f"{name}.json").read_bytes())


def brief(x: float | None) -> str:
    """Two digits."""
    if x is None:
        return ""
    if x and not 0.01 <= x < 1e7:
        return re.sub(r"e\+?(-?)0?", r"e\1", f"{x:.1e}")
    return f"{float(f'{x:.2g}'):,.0f}" if x >= 9.95 else f"{x:#.2g}"


def span(values: Iterable[float], digits: str = "") -> str:
    values = list(values)
    ends = (format(x, digits) if digits else brief(x) for x in (min(values), max(values)))
    return " to ".join(dict.fromkeys(ends))


def table(header: str, rows: Iterable[Iterable]) -> str:
    names = header.split(" | ")
    cells = (
        [x if isinstance(x, str) else f"{x:,}" if isinstance(x, int) else brief(x) for x in row]
        for row in rows
    )
    return "\n".join("| " + " | ".join(row) + " |" for row in (names, ["---"] * len(names), *cells))


def marked(results: dict) -> list[dict]:
    return results["cases"] + [row | {"name": row["name"] + " †"} for row in results["later"]]


def accuracy_tables() -> dict[str, str]:
    results = load("accuracy")
    even = (
        [
            *(row[key] for key in ("name", "nodes", "error", "scipy_kernel", "gain")),
            span((row["least_gain"], row["most_gain"])),
            row["gradient_gain"],
            row.get("with_jumps"),
        ]
        for row in results["cases"]
    )
    random = ((row["name"], row["error"], row["gain"]) for row in results["unseen"])
    return {
        "even": table(
            "case | nodes | error | SciPy's best | gain | six seeds | of gradient | jumps cost",
            even,
        ),
        "random": table("case | error | gain", random),
    }


def rough_tables() -> dict[str, str]:
    uneven, keys = load("meshes"), ("nodes", "error", "griddata", "thin_plate", "gain")
    meshes = (
        [row["name"] + " (warns)" * row["warned"], *map(row.get, keys)] for row in marked(uneven)
    )
    by_function: dict[str, list[dict]] = {}
    for row in marked(load("noise")):
        by_function.setdefault(row["name"], []).append(row)
    noise = (
        [
            name,
            *(span(row[key][1] for row in rows) for key in ("gain", "gradient_gain")),
            span(chain(*(row["estimate"] for row in rows)), ".2f"),
            span(chain(*(row["coverage"] for row in rows)), ".0%"),
            span(chain(*(row["gradient_coverage"] for row in rows)), ".0%"),
        ]
        for name, rows in by_function.items()
    )
    shapes = marked(load("jumps"))
    fading = [row for row in shapes if "fading" in row["name"]]
    jumps = (
        [
            name,
            *(max(row[key] for row in rows) for key in ("error", "gradient_error")),
            f"{max(row['share_off'] for row in rows):.2%}",
            span(row["scipy_error"] for row in rows),
            span((row["scipy_share_off"] for row in rows), ".0%"),
        ]
        for name, rows in (
            (f"the worst of {len(shapes) - 1} shapes", [r for r in shapes if r not in fading]),
            ("a fault that fades out", fading),
        )
    )
    return {
        "meshes": table("case | nodes | error | griddata | thin plate | gain", meshes)
        + f"\n\nThe error with close twins is {brief(uneven['twins'])} times that without them.",
        "few": table("nodes | Gaussian | multiquadric", (row.values() for row in uneven["few"])),
        "noise": table(
            "function | gain | gradient gain | level found / true | coverage | of ∂/∂x",
            noise,
        ),
        "jumps": table("shape | error | gradient error | off | SciPy's error | SciPy off", jumps),
    }


def speed_tables() -> dict[str, str]:
    results = load("speed")
    scipy = {run["work"]: run["seconds"] for run in results["runs"] if run["who"] == "SciPy"}
    runs = (
        [
            *(run[key] for key in ("work", "who", "seconds", "error")),
            scipy[run["work"]] / run["seconds"] if run["work"] in scipy else None,
        ]
        for run in results["runs"]
    )
    growth = (
        [row[key] for key in ("kind", "seconds", "ratio", "memory")] for row in results["growth"]
    )
    versions = ", ".join(f"{name} {version}" for name, version in results["versions"].items())
    return {
        "machine": f"The machine is a shared virtual one: {results['hardware']};\n{versions}.",
        "method": f"The paper's 16 errors take {brief(load('method')['seconds'])} seconds of CPU "
        f"with `rrbf.method`, which is {brief(load('method')['ratio'])} times as long as\nwith the "
        f"release {load('release')['release']} in the same run. For the interpolator those ratios "
        f"are {span(load('release')['ratios'].values(), '.2f')}.",
        "speed": table("work | who | seconds | RMS error | times as fast as SciPy", runs),
        "growth": table("data | seconds | over the time for 10⁵ | peak memory, GB", growth)
        + f"\n\nThe first fit ever takes {brief(results['first'])} seconds, with "
        f"compilation. Later, a new process imports rrbf\nand makes a small fit in "
        f"{brief(results['later'])} seconds.",
    }


def cost_table() -> dict[str, str]:
    results = load("cost")
    rows = (
        [row["kind"], *row["over_random"], row["seconds"], row["time_growth"], row["memory_growth"]]
        for row in results["kinds"]
    )
    few, many = (f"{factor * results['nodes']:,}" for factor in (1, 10))
    header = f"nodes | cost at {few} | at {many} | seconds there | growth of time | of memory"
    return {"cost": table(header, rows)}


def headline() -> dict[str, str]:
    def typical(kind: str, key: str) -> float:
        return median(row[key] for row in load("accuracy")["cases"] if row["kind"] == kind)

    seconds = {
        run["who"]: run["seconds"] for run in load("speed")["runs"] if run["work"] == "Test 1"
    }
    at_fronts = float(f"{typical('steep', 'gain'):.1g}")
    ours = round(-math.log10(typical("smooth", "error")))
    theirs = round(-math.log10(typical("smooth", "error") * typical("smooth", "gain")))
    text = (
        "We gave SciPy's `RBFInterpolator` the best of about thirty settings, chosen in "
        "hindsight.\n\n"
        f"- At a steep front, rrbf is typically about {at_fronts:.0f} times as accurate.\n"
        f"- On a smooth function SciPy is the better: it gets about {theirs} digits right, and "
        f"rrbf {ours}.\n"
        f"- On 66,049 nodes and two cores, rrbf is about {seconds['SciPy'] / seconds['rrbf']:.0f} "
        "times as fast, and gives gradients too."
    )
    return {"headline": text}


def beyond_tables() -> dict[str, str]:
    results = load("beyond")
    rows = ((row["name"], span((row["least"], row["most"]))) for row in results["aaa"])
    return {
        "aaa": table("function | rrbf's error over AAA's, on six seeds", rows),
        "quotients": "With `rational=False`, the default's error on Test 1 is "
        f"{span(results['quotients']['ratios'])} times as large, over the same seeds.",
    }


def trust_table() -> dict[str, str]:
    results = load("trust")
    fields = results["ratios"]
    rows = ([field, *map(span, by_nodes.values())] for field, by_nodes in fields.items())
    off = [max(r, 1 / r) for by in fields.values() for ratios in by.values() for r in ratios]
    three, ten = (sum(factor < most for factor in off) / len(off) for most in (3, 10))
    families = {
        "generated": "steps, kinks and fronts on transects, clumps, holes and lattices",
        "aligned": "steps, kinks and fronts exactly along a lattice's lines",
        "steep": "fronts, ridges, pulses and steps on lattices",
    }
    spikes = (
        [families[kind], results["problems"], len(found), sum(row["height"] > 1 for row in found)]
        for kind, found in results["spikes"].items()
    )
    ordinary = load("ordinary")
    return {
        "trust": table(" | ".join(["field", *next(iter(fields.values()))]), rows)
        + f"\n\nOf these ratios, {three:.0%} are within a factor of 3, and {ten:.0%} within 10.",
        "spikes": table("problems | fits | spikes | by the whole range", spikes),
        "ordinary": f"In {ordinary['problems']:,} such problems, rrbf's error is "
        f"{brief(ordinary['mean'])} times the peers' least in the geometric mean.\nIt is over 3 "
        f"times theirs in {len(ordinary['behind']) / ordinary['problems']:.1%} of them.",
    }


def parts_table() -> dict[str, str]:
    rows = (
        [row["part"], f"{row['mean']:.2f}", row["worst_ratio"], row["spikes"]]
        for row in load("ablation")["parts"]
    )
    return {"parts": table("without | mean | worst case | new spikes", rows)}


def filled(page: str) -> str:
    parts = (
        accuracy_tables()
        | rough_tables()
        | speed_tables()
        | cost_table()
        | beyond_tables()
        | trust_table()
        | parts_table()
        | headline()
    )
    pattern = re.compile(r"<!-- (\w+) -->\n.*?<!-- end -->", re.DOTALL)
    return pattern.sub(
        lambda found: f"<!-- {found[1]} -->\n\n{parts[found[1]]}\n\n<!-- end -->", page
    )


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(filled(path.read_text("utf-8")), "utf-8")
