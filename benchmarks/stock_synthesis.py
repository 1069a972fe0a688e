"""Timing Stock Synthesis on a model folder, for the benchmarks that stand beside it."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from mse.inputs.text import read_text

_ECHOES = {"starter.ss": "starter.ss_new", "forecast.ss": "forecast.ss_new"}
_ECHOES |= {"wtatage.ss": "wtatage.ss_new"}


def _lay_out(model: Path, folder: Path, from_echoes: bool) -> Iterator[int]:
    """Copy the inputs. It yields for a cold start, and then for one from the last optimum."""
    shutil.copytree(model, folder, copy_function=shutil.copyfile)
    for name in ("Report.sso", "ss.par", "ss3.par"):
        (folder / name).unlink(missing_ok=True)
    for name, echo in _ECHOES.items():
        if (folder / echo).exists() and (from_echoes or not (folder / name).exists()):
            shutil.copyfile(folder / echo, folder / name)
    lines = (folder / "starter.ss").read_text(errors="replace").splitlines()
    data, control, source = [at for at, line in enumerate(lines) if re.match(r"\s*[^#\s]", line)][
        :3
    ]
    for at, echoes in ((data, ("data_echo.ss_new", "data.ss_new")), (control, ("control.ss_new",))):
        named = folder / lines[at].split()[0]
        present = [folder / echo for echo in echoes if (folder / echo).exists()]
        original = present[0] if present and (from_echoes or not named.exists()) else named
        lines[at] = shutil.copyfile(original, folder / f"input_{at}.ss").name
    for from_par in (0, 1):
        lines[source] = str(from_par)
        (folder / "starter.ss").write_text("\n".join(lines) + "\n")
        yield from_par


def seconds(executable: Path, model: Path, warm_too: bool = False) -> list[float]:
    """The CPU of a fit without its Hessian, or nothing if this build cannot run the model.

    It starts from the model's own control file, or failing that from the echo of it.
    """
    if "V3.24" in read_text(next(model.glob("Report.sso*")), any_code_page=True)[:100]:
        return []  # 3.30 would wait for ever on its files.
    for from_echoes in (False, True):
        found = []
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch) / "model"
            try:
                for _ in _lay_out(model, folder, from_echoes):
                    before = sum(os.times()[2:4])
                    command = [executable.resolve(), "-nohess"]
                    subprocess.run(command, cwd=folder, input=b"", capture_output=True, check=True)
                    (folder / "Report.sso").stat()
                    found.append(sum(os.times()[2:4]) - before)
                    if len(found) > warm_too:
                        return found
            except (OSError, subprocess.CalledProcessError):
                continue
    return []
