"""`drowsylab analyze` against release 1.0.0, and how it grows: 10, 40 and 100 sessions of 45 min.

    python benchmarks/scaling.py [--quick] [--studies DIR] [--recipe NAME]

Ten simulated recordings are linked under many subjects' names. Each name has a cache entry of its
own, so all are worked. DIR keeps the ten between runs. The machine must be quiet.
"""

import argparse
import json
import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from drowsylab.core.study.session import (
    SESSION_FILE,
    find_sessions,
    read_session,
    session_folder,
    write_session,
)
from whole_process import Cost, run_drowsylab, simulated_study

_TURNS = 3


def grow(study: Path, originals: list[Path], n_subjects: int) -> None:
    for number in range(len(find_sessions(study)), n_subjects):
        original, subject = originals[number % len(originals)], f"{number + 1:03}"
        folder = session_folder(study, subject, 1)
        folder.mkdir(parents=True)
        for file in original.iterdir():
            if file.name != SESSION_FILE:
                (folder / file.name).symlink_to(file.absolute())
        write_session(folder, read_session(original).model_copy(update={"subject": subject}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="stop after the ten sessions")
    parser.add_argument("--studies", type=Path)
    parser.add_argument("--recipe", default="default")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        originals = find_sessions(simulated_study("mardi-2011", 10, arguments.studies or scratch))

        def analyze(title: str, n_subjects: int, *flags: object, released: bool = False) -> Cost:
            grow(study := scratch / f"study-{n_subjects}", originals, n_subjects)
            home = scratch / ("released" if released else "today")
            options = ("--recipe", arguments.recipe, "--out", home / "out", *flags)
            cost = run_drowsylab("analyze", study, *options, home=home, released=released)
            n_cached = json.loads((home / "out" / "results.json").read_bytes())["n_cached"]
            print(f"{n_subjects} sessions, {title}, {n_cached} from the cache: {cost}", flush=True)
            return cost

        def compare(title: str, peer: Callable[[], Cost], ours: Callable[[], Cost]) -> None:
            """Take turns, since a shared host's speed changes from one minute to the next."""
            ratios = sorted(peer().wall_s / ours().wall_s for _ in range(_TURNS))
            print(f"  {', '.join(f'{each:.2f}' for each in ratios)} times as fast as {title}")

        def afresh(n_subjects: int, *flags: object, released: bool = False) -> Cost:
            for home in ("released", "today"):
                shutil.rmtree(scratch / home / "cache", ignore_errors=True)
            title = "release 1.0.0" if released else " ".join(map(str, flags)) or "by default"
            return analyze(title, n_subjects, *flags, released=released)

        for released in (True, False):  # Bytecode and kernels are compiled once for good.
            afresh(2, released=released)
        old = partial(afresh, 10, released=True)
        compare("the release (target 2)", old, partial(afresh, 10))
        afresh(10)
        cached = analyze("again", 10)
        print(f"  {old().wall_s / cached.wall_s:.2f} times as fast as the release (target 3)")
        for n_subjects, target in ((10, 1), (40, 1.6)):
            on_cores = (partial(afresh, n_subjects, "--jobs", cores) for cores in (1, 2))
            compare(f"one core (target {target})", *on_cores)
            if arguments.quick:
                return
        few, many = afresh(10), afresh(100)
        print(
            f"Ten times the study: {many.cpu_s / few.cpu_s:.1f} times the CPU (target 10 at most), "
            f"{many.peak_mb / few.peak_mb:.2f} times the memory"
        )


if __name__ == "__main__":
    main()
