// A mouse or a finger on an element. Points are shares of its width and height.

const LEAST_DRAG = 5; // pixels; less is a click

function followDrags(element, { drag, click, hover = () => {} }) {
  let press = null;
  const pointOf = ({ clientX, clientY }) => {
    const { left, top, width, height } = element.getBoundingClientRect();
    const within = (share) => Math.min(Math.max(share, 0), 1);
    return { x: within((clientX - left) / width), y: within((clientY - top) / height) };
  };
  element.addEventListener("pointerdown", (down) => {
    if (down.button !== 0) return;
    element.setPointerCapture(down.pointerId);
    press = { down, point: pointOf(down), moved: false };
  });
  element.addEventListener("pointermove", (move) => {
    if (!press) return hover(pointOf(move));
    const { clientX, clientY } = press.down;
    press.moved ||= Math.hypot(move.clientX - clientX, move.clientY - clientY) >= LEAST_DRAG;
    if (press.moved) drag(press.point, pointOf(move));
  });
  element.addEventListener("pointerup", () => {
    if (press && !press.moved) click(press.point);
    press = null;
  });
  element.addEventListener("pointercancel", () => (press = null));
  element.addEventListener("pointerleave", () => hover(null));
}
