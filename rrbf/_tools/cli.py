"""The `rrbf` command."""

import argparse
import io
import sys
from importlib import metadata
from pathlib import Path
from typing import NoReturn

from rrbf._tools import parameters
from rrbf._tools.runner import ASIDE, RunError, execute, warnings_in
from rrbf._tools.signals import Terminated, interrupting


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def main(argv: list[str] | None = None) -> int:
    """Exit with 0, or 1 if a run failed, 2 if the command was refused, 128 + N after signal N."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # on Windows a pipe's code page lacks μ and ∂
            stream.reconfigure(errors="backslashreplace")
    options = argparse.Namespace(command=None)
    try:
        words, pairs = _take_pairs(sys.argv[1:] if argv is None else argv)
        _parser(words).parse_args(words or ["--help"], options)
        with interrupting():
            return options.action(options, pairs)
    except SystemExit:  # argparse has printed the help or the version
        return 0
    except (RunError, ValueError, OSError) as error:
        print("rrbf:", *str(error).splitlines(), file=sys.stderr)
        return 2 if isinstance(error, ValueError) else 1
    except KeyboardInterrupt as stop:
        advice = "; the same command resumes the sweep" if options.command == "sweep" else ""
        print(f"rrbf: interrupted{advice}", file=sys.stderr)
        return 128 + stop.args[0] if isinstance(stop, Terminated) else 130


def _take_pairs(argv: list[str]) -> tuple[list[str], list[list[str]]]:
    """Set each `-p NAME VALUE` aside, since argparse would read a value like -1e-3 as an option."""
    words, pairs = list(argv), []
    while "-p" in words and words[0] in ("run", "sweep"):
        at = words.index("-p")
        pair = words[at + 1 : at + 3]
        if len(pair) < 2 or {"-p", "--output", "--timeout", "--jobs", "--scheduler"} & set(pair):
            raise ValueError("-p needs a name and a value, as in -p n 64")
        pairs.append(pair)
        del words[at : at + 3]
    return words, pairs


def _parser(words: list[str]) -> argparse.ArgumentParser:
    parser = _Parser(prog="rrbf", description="Run the notebooks of the D-RRBF-PU replication.")
    version = next((d.version for d in metadata.distributions(name="rrbf")), "(not installed)")
    parser.add_argument("--version", action="version", version=f"rrbf {version}")
    commands = parser.add_subparsers(dest="command", required=True)
    reproduce = commands.add_parser("reproduce", help="remake the figures, tables and report")
    reproduce.add_argument("--output", type=Path, metavar="DIR", help="where to write them")
    reproduce.set_defaults(action=_reproduce)
    lessons = commands.add_parser("lessons", help="copy the notebooks to a folder")
    lessons.add_argument("folder", type=Path, metavar="DIR", help="where the copies go")
    lessons.add_argument(
        "--without-answers", action="store_true", help="leave out the answers to the exercises"
    )
    lessons.set_defaults(action=_lessons)
    for name, action, purpose, value in (
        ("run", _run, "run one notebook", "set a parameter; a list is 32,64 or [32,64]"),
        ("sweep", _sweep, "run every combination", "values 32,64; lists [32,64],[64,128]"),
    ):
        command = commands.add_parser(
            name,
            help=purpose,
            epilog=_listing(words) if name in words[:1] and {"-h", "--help"} & {*words} else None,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        command.set_defaults(action=action)
        add = command.add_argument
        add("notebook", metavar="NOTEBOOK", help="a short name, or the path of an .ipynb file")
        add("-p", nargs=2, metavar=("NAME", "VALUE"), help=value)
        add("--output", type=Path, required=True, metavar="DIR", help="where the results go")
        add("--timeout", type=seconds, default=3600, metavar="SECONDS", help="for each run (3600)")
    where = commands.choices["sweep"].add_mutually_exclusive_group().add_argument
    where("--jobs", type=count, metavar="J", help="runs at a time on this machine (1)")
    where("--scheduler", type=address, metavar="ADDRESS", help="run on this Dask cluster")
    return parser


def seconds(text: str) -> float:
    if not float(text) > 0:
        raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
    return float(text)


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
    return int(text)


def address(text: str) -> str:
    if ":" not in text:
        raise argparse.ArgumentTypeError(f"must look like tcp://HOST:8786, not {text!r}")
    return text


def _listing(words: list[str]) -> str:
    """The parameters of the notebook that `words` names, or else of every shipped one."""
    known = parameters.shipped()
    named = {w: parameters.find(w) for w in words if w in known or w.endswith(".ipynb")}
    lines = ["notebooks, with their parameters and defaults:"]
    for name, path in (named or known).items():
        lines.append(f"  {name}")
        for key, p in parameters.declared(path).items():
            if key != "output_dir":
                setting = f"{key} = {parameters.show(p.default) or repr('')}"
                meaning = f"{p.help} ({parameters.describe(p.kinds)})".lstrip()
                lines.append(f"    {setting:<24} {meaning}")
    return "\n".join(lines).replace("%(prog)", "%%(prog)")


def _reproduce(options: argparse.Namespace, pairs: list[list[str]]) -> int:
    from rrbf._tools.reproduce import reproduce

    return reproduce(options.output)


def _lessons(options: argparse.Namespace, pairs: list[list[str]]) -> int:
    from rrbf._tools.lessons import copy_lessons

    return copy_lessons(options.folder, answers=not options.without_answers)


def _run(options: argparse.Namespace, pairs: list[list[str]]) -> int:
    notebook = parameters.find(options.notebook)
    values = {
        name: value for name, [value] in parameters.choose(notebook, pairs, sweep=False).items()
    }
    executed = options.output / notebook.name
    if executed.exists() and executed.samefile(notebook):
        raise ValueError(f"the executed copy would replace {notebook}: give another --output")
    written = execute(notebook, values, options.output, timeout=options.timeout)
    for name in written:
        if name.startswith(f"{ASIDE}/"):
            print(f"rrbf: an output's name was taken, so it is kept as {name}", file=sys.stderr)
    for warning in warnings_in(executed):
        print(f"rrbf: warning: {warning}", file=sys.stderr)
    print(f"Wrote {executed} and its outputs.")
    return 0


def _sweep(options: argparse.Namespace, pairs: list[list[str]]) -> int:
    from rrbf._tools.sweep import sweep

    notebook = parameters.find(options.notebook)
    rows = sweep(
        notebook,
        parameters.choose(notebook, pairs, sweep=True),
        options.output,
        jobs=options.jobs or 1,
        scheduler=options.scheduler,
        timeout=options.timeout,
    )
    finished = sum(row.status == "ok" for row in rows)
    print(f"{finished} of {len(rows)} runs succeeded: see {options.output / 'summary.csv'}")
    return 0 if finished == len(rows) else 1
