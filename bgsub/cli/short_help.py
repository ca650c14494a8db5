"""What `-h` prints for the commands whose full help does not fit on one screen."""

RUN = """\
usage: bgsub run INPUT... [-o masks.mkv] [options]

Find the foreground of a video, and write masks or other outputs in one pass.
INPUT is a video, a folder of pictures, or - for a pipe.

outputs (any number; with none, INPUT-masks.mkv in this folder):
  -o, --output PATH     masks: white where something moves
  --overlay PATH        the video with its foreground tinted
  --cutout PATH         the foreground alone, with alpha (.mov, .webm)
  --events PATH         when something moves (.csv, .json)
  --clips PATH          a folder with an MP4 of each event
  --report PATH         a page to browse the events in (.html)
  --tracks PATH         each object's path (.csv, .json)
  --crossings PATH      each time that an object crosses a --line (.csv, .json)
  --overwrite           replace outputs that exist

common options:
  --sensitivity 0..1    higher finds fainter objects, and more noise (0.5)
  --min-area PIXELS     drop objects smaller than this
  --ignore REGION       find nothing in this rectangle or polygon
  --watch REGION        look only in this rectangle or polygon
  --line NAME=ENDS      a line to count crossings of: "gate=200,0 200,240"
  --start AT, --end AT  a part of the video, in frames or as times (10s, 1:05)
  --background CLIP     learn from a clip or a picture of the empty scene
  --feather PIXELS      give the cut-out a soft edge

examples:
  bgsub run street.mp4 --overlay look.mp4 --end 30s
  bgsub run yard.mp4 --ignore "0,0 640,80" --events events.csv --clips clips/
  bgsub run dancer.mp4 --cutout dancer.mov --feather 3

`bgsub run --help` lists every option. The manual is in bgsub's source: see
docs/usage.md for recipes, and docs/troubleshooting.md if the masks are wrong.
"""

LIVE = """\
usage: bgsub live [SOURCE] [--no-window] [-o masks.mkv] [options]

Find the foreground of a camera or a stream as it happens. SOURCE is a camera's
number, an RTSP or HTTP address, or a file (default: the first camera).

outputs (written as they happen):
  -o, --output FILE     masks: white where something moves
  --overlay FILE        the video with its foreground tinted
  --events FILE         when something moves (.csv, .json)
  --clips FOLDER        an MP4 of each event, with the seconds before it
  --archive FOLDER      each event's clip and picture, with a page for each day
  --keep LIMIT          limit the archive to an age (30d) or a size (20GB)
  --on-event COMMAND    run this at each event's start and end

common options:
  --list-cameras        print the cameras' numbers and names
  --no-window           run without a display; Ctrl-C stops it
  --duration SECONDS    stop after this long
  --calibrate SECONDS   learn the empty scene first
  --sensitivity 0..1    higher finds fainter objects, and more noise (0.5)
  --min-area PIXELS     drop objects smaller than this
  --ignore REGION       find nothing in this rectangle or polygon, such as
                        "0,0 640,80"

examples:
  bgsub live 1 --calibrate 3
  bgsub live --no-window --events door.csv --clips door/ --on-event ./tell.sh
  bgsub live rtsp://HOST/stream --no-window --archive door/ --keep 30d

keys: L relearn, C calibrate, F freeze, R record, S snapshot, Q quit

`bgsub live --help` lists every option. The manual is in bgsub's source: see
docs/live.md, and docs/troubleshooting.md if the masks are wrong.
"""

BATCH = """\
usage: bgsub batch FOLDER_OR_FILES... -o FOLDER [options]

Write masks, or other outputs, for each video in these files and folders, with
their subfolders. After a stop, the same command skips the finished videos.

outputs:
  -o, --output FOLDER   where the results go
  --export KIND,...     what to write for each video, such as masks (default),
                        overlay, cutout, events, clips, report or tracks
  --overwrite           make finished outputs again

common options:
  --workers N           start N workers on this machine
  --scheduler ADDRESS   join a Dask cluster that sees the same files
  --config FILE         read settings from this TOML file
  --sensitivity 0..1    higher finds fainter objects, and more noise (0.5)
  --min-area PIXELS     drop objects smaller than this
  --ignore REGION       find nothing in this rectangle or polygon, such as
                        "0,0 640,80"
  --quick               find events without decoding every frame; a small or
                        faint visit can be missed

examples:
  bgsub batch archive/ -o masks/
  bgsub batch archive/ -o masks/ --workers 8
  bgsub batch archive/ -o found/ --export events,clips,report --quick

`bgsub batch --help` lists every option. The manual is in bgsub's source: see
docs/batch.md, and docs/troubleshooting.md if the masks are wrong.
"""
