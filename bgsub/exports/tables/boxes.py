"""Each frame's boxes and areas."""

from collections.abc import Sequence

from bgsub.exports.tables.table import Row, TableSink, rounded
from bgsub.measure.boxes import Box, find_boxes
from bgsub.measure.masked import Masked


class BoxSink(TableSink):
    _list_name = "frames"
    _columns = ("frame", "seconds", "frame_area", *Box._fields)

    def add(self, masked: Masked) -> None:
        boxes = find_boxes(masked.mask)
        frame, seconds = masked.frame.index, rounded(masked.frame.seconds)
        area = sum(box.area for box in boxes)
        record = {"frame": frame, "seconds": seconds, "area": area}
        cells: Sequence[Row] = boxes or [[""] * len(Box._fields)]
        self._write(
            [{**record, "boxes": [box._asdict() for box in boxes]}],
            [(frame, seconds, area, *box) for box in cells],
            frame,
        )


EXPORTER = BoxSink.exporter()
