"""Set up, build and test refimpl. Needs only Python 3.11 or later.

Every command first makes .venv and installs the pinned dependencies, unless that
has been done already. Only tests and benchmarks add the peer libraries.
"""

import argparse
import hashlib
import itertools
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")


def module(*arguments: str) -> None:
    """Run `python -m ...` inside .venv, and stop with its status if it fails."""
    environment = os.environ | {
        "PATH": f"{BIN}{os.pathsep}{os.environ.get('PATH', '')}",
        "VIRTUAL_ENV": str(VENV),
    }
    command = [str(PYTHON), "-m", *arguments]
    if status := subprocess.call(command, cwd=ROOT, env=environment):
        sys.exit(status)


def set_up() -> None:
    inputs = [
        (ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")
    ]
    # The path counts too: an editable install does not survive a move.
    digest = hashlib.sha256(b"".join([*inputs, os.fsencode(ROOT)])).hexdigest()
    stamp = VENV / "installed.sha256"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == digest:
        return
    print("Installing the pinned dependencies into .venv ...", flush=True)
    venv.create(VENV, with_pip=True, clear=True, symlinks=os.name != "nt")
    module("pip", "install", "--quiet", "--disable-pip-version-check", "uv")
    pinned = ["--constraint", "constraints.txt"]
    project = ["--editable", ".[notebooks,cluster,book,dev]"]
    module("uv", "pip", "install", "--quiet", "--compile-bytecode", *pinned, *project)
    stamp.write_text(digest)


def book(arguments: list[str]) -> None:
    """Build the book from the stored outputs (or some chapters: book 17 18)."""
    module("tools.build_book", *arguments)


def pdf(arguments: list[str]) -> None:
    """Print the book as one PDF (or some pages: pdf 17 18 --without-solutions)."""
    pages = list(itertools.takewhile(lambda word: word[:1] != "-", arguments))
    module("tools.build_book", *pages)
    module("tools.pdf", *arguments[len(pages) :])


def figures(arguments: list[str]) -> None:
    """Export the numbered figures and their captions for slides: figures DIR."""
    module("tools.export_figures", *arguments)


def test(arguments: list[str]) -> None:
    """Run pytest and rerun every chapter; further arguments go to pytest."""
    module("tools.peers")
    nbval = ["--nbval", "--nbval-current-env", "--nbval-cell-timeout=300"]
    # One worker more than the cores, since some tests wait on a browser or a cluster.
    # The cells of a notebook share a kernel, so they must stay on one worker.
    n_workers = min((os.cpu_count() or 1) + 1, 4)
    workers = [f"--numprocesses={n_workers}", "--dist=loadscope"]
    module("compileall", "-q", "src")  # once, where each kernel may not save bytecode
    module("pytest", *nbval, *workers, *arguments)


def reseed(arguments: list[str]) -> None:
    """Rerun the stochastic tests on other seeds: reseed --seeds 20 tests/dlm."""
    module("tools.peers")
    module("tools.seeds", *arguments)


def lab(arguments: list[str]) -> None:
    """Open the chapters in JupyterLab."""
    module("jupyterlab", "notebooks", *arguments)


def run(arguments: list[str]) -> None:
    """Re-execute chapters from their scripts and store the outputs: run 22 23."""
    module("tools.run_notebooks", *arguments)


def lint(arguments: list[str]) -> None:
    """Run ruff on everything and mypy on the source."""
    module("ruff", "check", *arguments)
    module("ruff", "format", "--check", *arguments)
    module("mypy")


def browse(arguments: list[str]) -> None:
    """Check the built book in headless Chromium."""
    module("tools.check_book", *arguments)


def bench(arguments: list[str]) -> None:
    """Run a benchmark and save its table: bench changepoint, or bench all."""
    names = sorted(path.stem for path in ROOT.glob("benchmarks/[a-z]*.py"))
    if not arguments or arguments[0] not in [*names, "all"]:
        sys.exit(f"Name a benchmark, or `all`: {', '.join(names)}")
    module("tools.peers")
    # Both sides of a comparison get one thread.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    quick = [name for name in names if name != "cmb"]  # that one takes half an hour
    for name in quick if arguments[0] == "all" else arguments[:1]:
        module(f"benchmarks.{name}", *arguments[1:])


def install(arguments: list[str]) -> None:
    """Check that the wheel and the git URL install and run outside the checkout."""
    module("tools.check_install", *arguments)


def resolve(arguments: list[str]) -> None:
    """Check that the pins have wheels for each Python on Linux, macOS and Windows."""
    module("tools.resolve_pins", *arguments)


def newest(arguments: list[str]) -> None:
    """Run the tests against the newest versions of the dependencies."""
    module("tools.other_versions", "newest", *arguments)


def oldest(arguments: list[str]) -> None:
    """Run the tests against the oldest versions that pyproject.toml allows."""
    module("tools.other_versions", "oldest", *arguments)


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"refimpl needs Python 3.11 or later; this is {sys.version}")
    tasks = [book, pdf, figures, test, reseed, lab, run, lint, browse, bench]
    tasks += [install, resolve, newest, oldest]
    commands = {task.__name__: task for task in tasks}
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"{name:8}{f.__doc__}" for name, f in commands.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("command", choices=commands)
    parser.add_argument("arguments", nargs=argparse.REMAINDER)
    options = parser.parse_args()
    try:
        set_up()
        commands[options.command](options.arguments)
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
