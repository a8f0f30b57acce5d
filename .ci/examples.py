"""Run the manual's examples and the notebooks: `python .ci/examples.py [FILE...]`.

Each file runs in a scratch folder of its own, beside a copy of examples/. A page's `sh` blocks run
a command at a time; its `python` blocks then run as one script. A comment on the line before a
block changes that:

    <!-- skip: REASON -->     the block is not run
    <!-- exits 1: TEXT -->    its commands that contain TEXT must exit with 1
    <!-- before: COMMAND -->  this command runs first; $CHECKOUT is the project's folder
    <!-- file: NAME -->       it is saved under that name
    <!-- output -->           the last command printed each of its lines; … stands for any text
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError
from traitlets.config import Config

ROOT = Path(__file__).resolve().parent.parent
BENCHMARKS = ROOT / "docs" / "measurements.md"  # Its commands time the machine, for minutes.
BLOCK = re.compile(
    r"^(?:<!-- (?P<mark>[^:\n]+?)(?:: (?P<detail>[^\n]+))? -->\n)?"
    r"```(?P<language>\w*)\n(?P<text>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)
DRAWS = re.compile(r"\.plot\(|\bplots\.")
SECONDS = 600


class ExampleError(Exception):
    """An example did not do what its page says."""


def run(command: str, folder: Path, status: int = 0) -> str:
    done = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", command],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=SECONDS,
    )
    # A script also exits with 1 when it crashes.
    if done.returncode != status or "Traceback" in done.stderr:
        raise ExampleError(
            f"{command}\nexited with {done.returncode}; expected {status}\n"
            f"{done.stdout}{done.stderr}"
        )
    return done.stdout


def plain(text: str) -> str:
    """Without the line breaks, which depend on the width of the page."""
    return " ".join(text.split())


def expect(shown: str, printed: str) -> None:
    for line in shown.splitlines():
        if not re.search(".*".join(map(re.escape, plain(line).split("…"))), plain(printed)):
            raise ExampleError(f"The page shows\n{line}\nbut the command printed\n{printed}")


def run_page(page: Path, folder: Path) -> None:
    script, printed = "", ""
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        mark, detail, language, text = block.group("mark", "detail", "language", "text")
        if mark not in (None, "skip", "exits 1", "before", "file", "output"):
            raise ExampleError(f"There is no mark '{mark}'.")
        if mark == "before":
            run(detail, folder)
        if mark == "file":
            (folder / detail).parent.mkdir(parents=True, exist_ok=True)
            (folder / detail).write_text(text, encoding="utf-8")
        elif mark == "output":
            expect(text, printed)
        elif mark != "skip" and language == "python":
            script += text
        elif mark != "skip" and language == "sh":
            for command in text.replace("\\\n", " ").splitlines():
                printed = run(command, folder, int(mark == "exits 1" and detail in command))
    if script:
        (folder / "page.py").write_text(script, encoding="utf-8")
        run("MPLBACKEND=agg python page.py", folder)


def run_notebook(path: Path, folder: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    if set(notebook.metadata) - {"kernelspec"} or any(
        cell.metadata or cell.get("outputs") or cell.get("execution_count")
        for cell in notebook.cells
    ):
        raise ExampleError("Clear its outputs, and all metadata but the kernelspec.")
    (folder / "notebooks").mkdir()
    no_ports = Config({"KernelManager": {"transport": "ipc", "ip": str(folder / "kernel")}})
    NotebookClient(notebook, timeout=SECONDS, config=no_ports).execute(cwd=folder / "notebooks")
    for cell in notebook.cells:
        shown = any("image/png" in output.get("data", {}) for output in cell.get("outputs", []))
        if cell.cell_type == "code" and DRAWS.search(cell.source) and not shown:
            raise ExampleError(f"{cell.source}\nshowed no figure")


def passes(path: Path) -> bool:
    start, fault = time.monotonic(), None
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(ROOT / "examples", Path(scratch, "examples"))
        try:
            (run_notebook if path.suffix == ".ipynb" else run_page)(path, Path(scratch))
        except (ExampleError, CellExecutionError, CellTimeoutError) as error:
            fault = error
    seconds = time.monotonic() - start
    print(f"{'FAILED' if fault else 'ok':6} {seconds:4.0f} s  {os.path.relpath(path)}", flush=True)
    if fault:
        print(fault, flush=True)
    return fault is None


def main() -> int:
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    os.environ["CHECKOUT"] = str(ROOT)
    pages = [ROOT / "README.md", *sorted(set(ROOT.glob("docs/**/*.md")) - {BENCHMARKS})]
    paths = list(map(Path, sys.argv[1:])) or [*pages, *sorted(ROOT.glob("notebooks/*.ipynb"))]
    failures = sum(not passes(path) for path in paths)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
