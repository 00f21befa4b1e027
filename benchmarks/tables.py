"""Write the recorded results into the docs, between their marks: python benchmarks/tables.py."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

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
    return " to ".join(
        format(x, digits) if digits else brief(x) for x in (min(values), max(values))
    )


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
    random = (
        (row["name"], row["error"], row["scipy_kernel"], row["gain"]) for row in results["unseen"]
    )
    spikes = ((row["name"], float(row["excess"]), float(row["scipy"])) for row in results["spikes"])
    return {
        "even": table(
            "case | nodes | error | SciPy's best | gain | six seeds | of gradient | jumps cost",
            even,
        ),
        "random": table("case | error | SciPy's best | gain", random),
        "spikes": table("case | rrbf | SciPy's cubic", spikes),
    }


def rough_tables() -> dict[str, str]:
    uneven, keys = load("meshes"), ("nodes", "error", "griddata", "thin_plate", "gain")
    meshes = (
        [row["name"] + " (warns)" * row["warned"], *map(row.get, keys)] for row in marked(uneven)
    )
    noise = (
        [
            row["name"],
            f"{100 * row['level']:g}%",
            *(f"{brief(row[key][1])} ({brief(row[key][0])})" for key in ("gain", "gradient_gain")),
            span(row["estimate"], ".2f"),
            *(span(row[key], ".1%") for key in ("coverage", "gradient_coverage")),
        ]
        for row in marked(load("noise"))
    )
    jumps = (
        [
            *(row[key] for key in ("name", "error", "gradient_error")),
            f"{row['share_off']:.2%}",
            row["scipy_error"],
            f"{row['scipy_share_off']:.0%}",
        ]
        for row in marked(load("jumps"))
    )
    return {
        "meshes": table("case | nodes | error | griddata | thin plate | gain", meshes)
        + f"\n\nThe error with close twins is {brief(uneven['twins'])} times that without them.",
        "few": table("nodes | Gaussian | multiquadric", (row.values() for row in uneven["few"])),
        "noise": table(
            "function | level | gain | gradient gain | level found / true | coverage | of ∂/∂x",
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
        "method": "`python benchmarks/method.py` computes the paper's 16 errors with `rrbf.method` "
        f"in {brief(load('method')['seconds'])} seconds of CPU.\nIts plain loop over the patches "
        f"takes {brief(load('method')['ratio'])} times as long as the vectorised code of 7a9b0ea "
        "in the same run.",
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
    def gains(kind: str) -> list[float]:
        rows = (row for row in load("accuracy")["cases"] if row["kind"] == kind)
        return [row[key] for row in rows for key in ("least_gain", "most_gain")]

    smooth_errors = (row["error"] for row in load("accuracy")["cases"] if row["kind"] == "smooth")
    seconds = {
        run["who"]: run["seconds"] for run in load("speed")["runs"] if run["work"] == "Test 1"
    }
    text = (
        "We gave SciPy's local `RBFInterpolator` the best of about thirty settings in hindsight.\n"
        f"Over six seeds, its error on fronts is {span(gains('steep'))} times rrbf's. On smooth\n"
        f"functions SciPy is the better: with a high degree, its error is\n"
        f"{span(1 / gain for gain in gains('smooth'))} times lower than rrbf's, which is about "
        f"{span(smooth_errors)}.\n"
        "On two cores rrbf fits 66,049 nodes and gives as many values and gradients in "
        f"{brief(seconds['rrbf'])} seconds,\n{brief(seconds['SciPy'] / seconds['rrbf'])} times as "
        "fast as SciPy gives the values alone ([benchmarks](docs/benchmarks.md))."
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


def spikes_sentence(spikes: list[dict]) -> str:
    shares = ", ".join(f"{row['std_over_error']:.2g}" for row in spikes)
    if not spikes:
        return "None of these fits has a spike."
    return (
        f"Spikes occur in {len(spikes)} of these fits, and there `std` is {shares} times the error."
    )


def trust_table() -> dict[str, str]:
    results = load("trust")
    fields = results["ratios"]
    rows = ([field, *map(span, by_nodes.values())] for field, by_nodes in fields.items())
    off = [max(r, 1 / r) for by in fields.values() for ratios in by.values() for r in ratios]
    three, ten = (sum(factor < most for factor in off) / len(off) for most in (3, 10))
    return {
        "trust": table(" | ".join(["field", *next(iter(fields.values()))]), rows)
        + f"\n\nOf these ratios, {three:.0%} are within a factor of 3, and {ten:.0%} within 10.\n\n"
        f"The script also generates {results['problems']:,} awkward problems in 1 to 3 dimensions: "
        "steps, kinks and fronts on\ntransects, clumps, holes and lattices, with and without "
        f"`noise` and `jumps`. A *spike* leaves the function's range by more\nthan that range. "
        f"{spikes_sentence(results['spikes'])}\n\n"
        "In as many further problems, a step, kink or front runs exactly along the lines of a "
        f"lattice.\n{spikes_sentence(results['aligned'])}"
    }


def parts_table() -> dict[str, str]:
    rows = (
        [*(row[key] for key in ("part", "group", "cases")), f"{row['mean']:.3f}"]
        + [row[key] for key in ("worst", "worst_ratio", "spikes")]
        for row in load("ablation")["parts"]
    )
    return {"parts": table("without | data | cases | mean | worst case | there | spikes", rows)}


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
