"""Runs clang-tidy on every project source of a configured build.

usage: tidy.py BUILD_DIR [FOLDER...]

Nearly all of clang-tidy's time goes into library headers, so the files of one folder are checked
as one translation unit. Names in anonymous namespaces must therefore be unique within a folder.
"""

import json
import os
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
Unit = tuple[list[Path], list[str]]


def parser_flags(command: str) -> list[str]:
    """The flags of a compile command that change what the parser sees."""
    words = shlex.split(command)
    flags = [w for w in words if w.startswith(("-I", "-D", "-std=", "-fopenmp", "-m"))]
    return flags + [f"-isystem{b}" for a, b in zip(words, words[1:]) if a == "-isystem"]


def stands_alone(source: Path) -> bool:
    """Highway files include themselves, and a program has only one entry point."""
    text = source.read_text()
    return any(mark in text for mark in ("HWY_TARGET_INCLUDE", "int main(", "LLVMFuzzerTest"))


def members(source: Path) -> list[Path]:
    """The files that a unity source includes; any other source stands for itself."""
    if source.parent.name != "Unity":
        return [source]
    lines = source.read_text().splitlines()
    return [Path(line.split('"')[1]) for line in lines if line.startswith("#include")]


def units(build: Path, folders: list[Path]) -> list[Unit]:
    groups: dict[tuple[Path, tuple[str, ...]], list[Path]] = defaultdict(list)
    for entry in json.loads((build / "compile_commands.json").read_text()):
        for source in members(Path(entry["file"])):
            if build in source.parents or not any(f in source.parents for f in folders):
                continue
            owner = source if stands_alone(source) else source.parent
            groups[owner, tuple(parser_flags(entry["command"]))].append(source)
    return [(sources, list(flags)) for (_, flags), sources in groups.items()]


def check(unit: Unit, scratch: Path) -> bool:
    sources, flags = unit
    target = sources[0]
    if len(sources) > 1:
        target = scratch / "-".join(sources[0].relative_to(ROOT).parts)
        target.write_text("".join(f'#include "{source}"\n' for source in sources))
    command = ["clang-tidy-19", "--quiet", f"--config-file={ROOT}/.clang-tidy", str(target), "--"]
    command += [*flags, "-DHWY_COMPILE_ONLY_STATIC"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        print(result.stdout, result.stderr, flush=True)
    return result.returncode == 0


def main() -> None:
    build = Path(sys.argv[1])
    scratch = build / "tidy"
    scratch.mkdir(exist_ok=True)
    work = units(build, [ROOT / folder for folder in sys.argv[2:]] or [ROOT])
    with ThreadPoolExecutor(int(os.environ.get("FWI_LINT_JOBS", os.cpu_count() or 1))) as pool:
        clean = list(pool.map(lambda unit: check(unit, scratch), work))
    print(f"clang-tidy: {sum(clean)} of {len(clean)} units are clean")
    sys.exit(0 if clean and all(clean) else 1)


if __name__ == "__main__":
    main()
