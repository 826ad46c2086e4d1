// Turn, pan and zoom with a mouse, a trackpad, fingers or keys.
const LONGEST_CLICK = 5; // pixels

function followGestures(canvas, { moved, hovered, clicked }) {
  const pointers = new Map();
  let drag = null;
  const placeOf = (event) => {
    const box = canvas.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };

  canvas.addEventListener("pointerdown", (event) => {
    const start = placeOf(event);
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, start);
    const pans = event.button > 0 || event.shiftKey || event.ctrlKey || event.metaKey;
    drag = { start, pans, pivot: seenAt(start)?.point, isClick: pointers.size === 1 };
  });

  canvas.addEventListener("pointermove", (event) => {
    const now = placeOf(event),
      before = pointers.get(event.pointerId);
    if (!before) return hovered(now);
    if (drag.isClick && norm(minus(now, drag.start)) <= LONGEST_CLICK) return;
    drag.isClick = false;
    pointers.set(event.pointerId, now);
    const step = minus(now, before),
      other = [...pointers.values()].find((each) => each !== now);
    if (other) {
      camera.pan(...times(step, 0.5));
      camera.zoom(norm(minus(now, other)) / (norm(minus(before, other)) || 1), times(plus(now, other), 0.5));
    } else if (drag.pans) camera.pan(...step);
    else camera.turn(...step, drag.pivot);
    hovered(null);
    moved();
  });

  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && drag.isClick && event.button === 0) clicked(drag.start);
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => hovered(null));
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());

  const zoom = (event, factor) => {
    event.preventDefault();
    camera.zoom(factor, placeOf(event));
    moved();
  };
  // A pinch on a trackpad comes as a wheel with Ctrl, but in Safari as a gesture.
  canvas.addEventListener(
    "wheel",
    (event) => {
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 5 : 1);
      zoom(event, Math.exp(-0.002 * Math.max(-150, Math.min(150, pixels))));
    },
    { passive: false },
  );
  let pinched = 1;
  canvas.addEventListener("gesturestart", (event) => zoom(event, (pinched = 1)));
  canvas.addEventListener("gesturechange", (event) => {
    zoom(event, pointers.size ? 1 : event.scale / pinched);
    pinched = event.scale;
  });

  canvas.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: [-25, 0], ArrowRight: [25, 0], ArrowUp: [0, -25], ArrowDown: [0, 25] }[event.key];
    const factor = { "+": 1.25, "=": 1.25, "-": 0.8 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(step || factor)) return;
    event.preventDefault();
    if (factor) camera.zoom(factor);
    else if (event.shiftKey) camera.pan(...step);
    else camera.turn(...step);
    moved();
  });
}
