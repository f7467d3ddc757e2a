"""Runs clang-tidy on every translation unit of a configured build, generated ones aside.

usage: tidy.py BUILD_DIR [FOLDER...]
"""

import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def parser_flags(command: str) -> list[str]:
    """The flags of GCC's command that change what the parser sees."""
    words = shlex.split(command)
    flags = [w for w in words if w.startswith(("-I", "-D", "-std=", "-fopenmp", "-m"))]
    return flags + [f"-isystem{b}" for a, b in pairwise(words) if a == "-isystem"]


def is_wanted(source: Path, build: Path, folders: list[str]) -> bool:
    """A unity file lies in the build tree, below the name of the folder that it stands for."""
    generated = build in source.parents
    relative = source.relative_to(build if generated else ROOT)
    if generated and source.parent.name != "Unity":
        return False
    return not folders or any(Path(folder) in relative.parents for folder in folders)


def check(entry: dict[str, str]) -> bool:
    command = ["clang-tidy-19", "--quiet", f"--config-file={ROOT}/.clang-tidy", entry["file"], "--"]
    command += [*parser_flags(entry["command"]), "-DHWY_COMPILE_ONLY_STATIC"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        print(result.stdout, result.stderr, flush=True)
    return result.returncode == 0


def main() -> None:
    build = Path(sys.argv[1])
    entries = json.loads((build / "compile_commands.json").read_text())
    work = [entry for entry in entries if is_wanted(Path(entry["file"]), build, sys.argv[2:])]
    with ThreadPoolExecutor(int(os.environ.get("FWI_LINT_JOBS", os.cpu_count() or 1))) as pool:
        clean = list(pool.map(check, work))
    print(f"clang-tidy: {sum(clean)} of {len(clean)} units are clean")
    sys.exit(0 if clean and all(clean) else 1)


if __name__ == "__main__":
    main()
