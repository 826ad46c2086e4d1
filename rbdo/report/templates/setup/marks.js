// What is drawn over the picture: arrows, points, names and the axis triad.
const ARROW = 70; // pixels

const inPixels = (direction, length) => times(unit(direction), length / camera.scale);
const polyline = (points, attributes) =>
  svg("polyline", { points: points.map((each) => rounded(each, 1)).join(" "), ...attributes });
const spot = ([cx, cy], r, attributes) => svg("circle", { cx, cy, r, ...attributes });

function arrowHead(from, to) {
  const step = minus(to, from),
    [x, y] = times(step, 11 / (norm(step) || 1));
  return polyline([plus(to, [-x - 0.4 * y, -y + 0.4 * x]), to, plus(to, [-x + 0.4 * y, -y - 0.4 * x])], {
    class: "solid",
  });
}

// Seen end on, it is a dot if it comes towards the eye and a cross if it goes away.
function arrow(from, to, direction) {
  if (Math.abs(dot(unit(direction), camera.back)) < 0.985) return [polyline([from, to]), arrowHead(from, to)];
  const stroke = (x) => polyline([plus(from, [-x, -5]), plus(from, [x, 5])]);
  return [spot(from, 9), dot(direction, camera.back) > 0 ? spot(from, 2, { class: "solid" }) : [stroke(5), stroke(-5)]];
}

// Each mark gives its shapes, and the place of its name.
function forceMark(point, direction, { pushes } = {}) {
  const [near, far] = [point, plus(point, inPixels(direction, pushes ? -ARROW : ARROW))].map((each) =>
    camera.onScreen(each),
  );
  return {
    shapes: pushes ? arrow(far, near, direction) : arrow(near, far, direction),
    at: far,
    isLeft: far[0] < near[0] - 10,
  };
}

function torqueMark(point, axis) {
  const start = inPixels(across(axis), 28);
  const arc = Array.from({ length: 25 }, (_, step) =>
    camera.onScreen(plus(point, turned(start, unit(axis), 0.22 * step))),
  );
  const mark = forceMark(point, axis);
  return { ...mark, shapes: [mark.shapes, polyline(arc), arrowHead(...arc.slice(-2))] };
}

// The middle of some faces, and a point on them where the middle is not.
function anchorOf(places) {
  const some = places.flatMap(facesAt),
    patches = places.map((place) => patchOf(place)).filter(Boolean);
  if (!some.length) return { centre: middle, surface: middle };
  if (patches.length === places.length) {
    const centre = times(patches.map((each) => each.centre).reduce(plus), 1 / patches.length);
    return { centre, surface: patches[0].centre, normal: some[0].normal };
  }
  return { centre: centreOf(some), surface: some[0].point, normal: some[0].normal };
}

function loadMarks(entry) {
  const { keys } = entry,
    { centre, normal } = anchorOf(placesOf(entry)),
    names = channelsOf(entry);
  const through = listed(keys.through).map(inMillimetres),
    point = isVector(through) ? through : centre;
  let marks = [];
  if (["pressure", "thrust"].includes(typeOf(entry))) {
    const sides = placesOf(entry).flatMap((place) =>
      patchOf(place)
        ? [anchorOf([place])]
        : facesAt(place).map((face) => ({ surface: face.point, normal: face.normal })),
    );
    marks = sides
      .filter((side) => side.normal)
      .slice(0, 12)
      .map((side) => forceMark(side.surface, times(side.normal, -1), { pushes: true }));
  } else if (isDirection(keys.axis)) marks = [torqueMark(point, keys.axis)];
  else {
    const pushes = (direction) =>
      point === centre && facesOf(entry)[0]?.kind === "plane" && dot(unit(direction), normal) < -0.5;
    marks = [keys.direction, keys.first, keys.second]
      .filter(isDirection)
      .map((each) => forceMark(point, each, { pushes: pushes(each) }));
  }
  if (!marks.length)
    marks = [{ at: camera.onScreen(point), shapes: spot(camera.onScreen(point), 3, { class: "solid" }) }];
  if (point !== centre) {
    const [from, to] = [centre, point].map((each) => camera.onScreen(each));
    marks.push({ shapes: [polyline([from, to], { class: "lever" }), spot(to, 4, { class: "solid" })] });
  }
  names.forEach((name, k) => marks[k]?.at && (marks[k].name = name));
  return marks;
}

function marksOf(entry) {
  if (entry.role === "load") return loadMarks(entry);
  const { surface, normal } = anchorOf(placesOf(entry)),
    at = camera.onScreen(surface),
    name = nameOf(entry);
  if (!normal) return [];
  if (entry.role === "offset") return [{ ...forceMark(surface, normal), name }];
  return [{ shapes: polyline([at, plus(at, [-7, 12]), plus(at, [7, 12]), at], { class: "solid" }), at, name }];
}

function triad() {
  const origin = [52, camera.height - 52];
  return Object.entries(AXES).map(([name, axis]) => {
    const step = [dot(axis, camera.right), -dot(axis, camera.up)],
      [x, y] = plus(origin, norm(step) > 0.2 ? times(step, 32 + 10 / norm(step)) : [-9, 9]);
    return svg(
      "g",
      { class: `axis-${name}` },
      polyline([origin, plus(origin, times(step, 32))]),
      svg("text", { x, y: y + 4, "text-anchor": "middle" }, name),
    );
  });
}

function drawMarks() {
  const taken = [];
  const label = ({ at, name, isLeft }) => {
    const place = plus(at, [isLeft ? -10 : 10, -6]);
    while (taken.some((other) => Math.abs(other[0] - place[0]) < 70 && Math.abs(other[1] - place[1]) < 15))
      place[1] += 15;
    taken.push(place);
    return svg("text", { x: place[0], y: place[1], "text-anchor": isLeft && "end" }, name);
  };
  const group = (entry) =>
    svg(
      "g",
      { class: entry.role },
      marksOf(entry).map((mark) => [mark.shapes, mark.name && label(mark)]),
    );
  byId("marks").replaceChildren(...entries().map(group), ...triad());
}
