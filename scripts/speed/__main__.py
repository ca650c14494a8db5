"""Time bgsub beside its peers. Run it on an idle machine.

python -m scripts.speed frames QUIET BUSY    frame to mask, from 240p to 4K
python -m scripts.speed moving MOVING FIXED  a camera that moves, and what auto costs
python -m scripts.speed run VIDEO            a whole run, beside a plain OpenCV script
python -m scripts.speed events VIDEO         from a file to its events, beside DVR-Scan
python -m scripts.speed archive FILE         events of a quiet archive, which is drawn if missing
python -m scripts.speed misses VIDEO         which events --quick misses
python -m scripts.speed stages VIDEO         each stage's share, and the frame path's memory traffic
python -m scripts.speed streams VIDEO        how many live streams one core holds
python -m scripts.speed growth VIDEO         time and memory against length, and against size
python -m scripts.speed start                --help, and the first run ever
python -m scripts.speed vectors              which kernels are compiled to vector code
"""

import argparse
from pathlib import Path

from scripts.speed import frames, misses, moving, processes, stages, streams, vectors


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(required=True)

    command = commands.add_parser("frames")
    command.add_argument("videos", type=Path, nargs="+")
    command.add_argument("--sizes", nargs="+", choices=frames.SIZES, default=list(frames.SIZES))
    command.add_argument("--threads", type=int, nargs="+", default=[1, 2])
    command.set_defaults(measure=frames.compare)

    command = commands.add_parser("moving")
    command.add_argument("videos", type=Path, nargs="+")
    command.add_argument("--sizes", nargs="+", choices=frames.SIZES, default=["240p", "1080p"])
    command.add_argument("--threads", type=int, nargs="+", default=[1, 2])
    command.add_argument("--cpu", action="store_true", help="count CPU time, not the clock's")
    command.set_defaults(measure=moving.compare)

    rounds = argparse.ArgumentParser(add_help=False)
    rounds.add_argument("videos", type=Path, nargs="+")
    rounds.add_argument("--repeats", type=int, default=3)

    command = commands.add_parser("run", parents=[rounds])
    command.add_argument("--no-script", action="store_true", help="it is slow on large video")
    command.set_defaults(measure=processes.whole_run)

    command = commands.add_parser("events", parents=[rounds])
    command.add_argument("--dvr-scan", type=Path, default="dvr-scan", help="its program")
    command.set_defaults(measure=processes.to_events)

    command = commands.add_parser("archive")
    command.add_argument("video", type=Path)
    command.add_argument("--repeats", type=int, default=3)
    command.add_argument("--bit-rate", type=int, help="draw it at these constant kbit/s")
    command.set_defaults(measure=processes.quiet_archive)

    command = commands.add_parser("misses")
    command.add_argument("videos", type=Path, nargs="+")
    command.add_argument("--empty", type=int, help="draw visits into this many opening frames")
    command.add_argument("--bit-rate", type=int, help="and encode at these constant kbit/s")
    command.set_defaults(measure=misses.report)

    command = commands.add_parser("stages")
    command.add_argument("videos", type=Path, nargs="+")
    command.add_argument("--sizes", nargs="+", choices=frames.SIZES, default=["240p", "1080p"])
    command.set_defaults(measure=stages.report)

    command = commands.add_parser("streams")
    command.add_argument("videos", type=Path, nargs="+")
    command.set_defaults(measure=streams.report)

    command = commands.add_parser("growth")
    command.add_argument("video", type=Path)
    command.add_argument("--lengths", type=int, nargs="+", default=[1000, 10_000])
    command.add_argument("--sizes", nargs="*", choices=frames.SIZES, default=[])
    command.set_defaults(measure=processes.growth)

    commands.add_parser("start").set_defaults(measure=processes.start_up)
    commands.add_parser("vectors").set_defaults(measure=vectors.report)

    arguments = vars(parser.parse_args())
    arguments.pop("measure")(**arguments)


if __name__ == "__main__":
    main()
