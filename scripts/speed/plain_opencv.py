"""The job without bgsub: plain_opencv.py INPUT [MASKS]. Without MASKS, it only reads."""

import sys

import cv2


def main(source: str, masks: str | None = None) -> None:
    capture = cv2.VideoCapture(source)
    if masks is None:
        while capture.read()[0]:
            pass
        return
    size = int(capture.get(cv2.CAP_PROP_FRAME_WIDTH)), int(capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
    rate = capture.get(cv2.CAP_PROP_FPS)
    writer = cv2.VideoWriter(masks, cv2.VideoWriter.fourcc(*"FFV1"), rate, size, isColor=False)
    if not writer.isOpened():
        raise SystemExit(f"cannot write {masks}")
    subtractor = cv2.createBackgroundSubtractorMOG2()
    while (read := capture.read())[0]:
        writer.write(cv2.medianBlur(subtractor.apply(read[1]), 5))
    writer.release()


if __name__ == "__main__":
    main(*sys.argv[1:])
