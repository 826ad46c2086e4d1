// The part's triangles, and which face lies under the pointer or nearest to a point.
const given = JSON.parse(document.getElementById("given").textContent);
const faces = given.faces;

function decoded(text, Type) {
  const letters = atob(text),
    bytes = new Uint8Array(letters.length);
  for (let k = 0; k < letters.length; k++) bytes[k] = letters.charCodeAt(k);
  return new Type(bytes.buffer);
}

// Vertices are counted from the middle, so that a part in a vehicle's coordinates keeps its precision.
const { middle, size } = given.surface;
const vertices = decoded(given.surface.vertices, Float32Array);
const normals = decoded(given.surface.normals, Int8Array);
const triangles = decoded(given.surface.triangles, Uint32Array);
const edges = decoded(given.surface.edges, Uint32Array);
const diagonal = norm(size);

const vertex = (index) => [vertices[3 * index], vertices[3 * index + 1], vertices[3 * index + 2]];
const cornersOf = (triangle) => [0, 1, 2].map((k) => vertex(triangles[3 * triangle + k]));

faces.forEach((face, number) => {
  [face.first, face.end] = given.surface.starts.slice(number, number + 2);
  const low = [Infinity, Infinity, Infinity],
    high = times(low, -1);
  for (let corner = 3 * face.first; corner < 3 * face.end; corner++) {
    for (let k = 0; k < 3; k++) {
      low[k] = Math.min(low[k], vertices[3 * triangles[corner] + k]);
      high[k] = Math.max(high[k], vertices[3 * triangles[corner] + k]);
    }
  }
  face.ball = { centre: times(plus(low, high), 0.5), radius: norm(minus(high, low)) / 2 };
});

// The first face that the camera sees along the line through `point`, with the place where it is met.
function faceSeenAt(point, { right, up, back }) {
  const origin = minus(point, middle),
    [left, below] = [dot(origin, right), dot(origin, up)];
  const along = (axis, corner) => {
    const at = 3 * triangles[corner];
    return vertices[at] * axis[0] + vertices[at + 1] * axis[1] + vertices[at + 2] * axis[2];
  };
  let found = null,
    nearest = -Infinity;
  for (const face of faces) {
    const { centre, radius } = face.ball;
    if (Math.hypot(dot(centre, right) - left, dot(centre, up) - below) > radius) continue;
    for (let k = 3 * face.first; k < 3 * face.end; k += 3) {
      const ax = along(right, k) - left,
        bx = along(right, k + 1) - left,
        cx = along(right, k + 2) - left;
      if (Math.min(ax, bx, cx) > 0 || Math.max(ax, bx, cx) < 0) continue;
      const ay = along(up, k) - below,
        by = along(up, k + 1) - below,
        cy = along(up, k + 2) - below;
      const a = bx * cy - by * cx,
        b = cx * ay - cy * ax,
        c = ax * by - ay * bx;
      if (a < 0 || b < 0 || c < 0 || a + b + c === 0) continue;
      const depth = (a * along(back, k) + b * along(back, k + 1) + c * along(back, k + 2)) / (a + b + c);
      if (depth > nearest) [found, nearest] = [face, depth];
    }
  }
  return found && { face: found, point: plus(point, times(back, nearest - dot(origin, back))) };
}

function distanceToTriangle(point, corners) {
  const normal = unit(cross(minus(corners[1], corners[0]), minus(corners[2], corners[0])));
  const sides = corners.map((from, k) => [minus(corners[(k + 1) % 3], from), minus(point, from)]);
  if (sides.every(([side, arm]) => dot(cross(side, arm), normal) > 0)) return Math.abs(dot(sides[0][1], normal));
  const share = (side, arm) => Math.max(0, Math.min(1, dot(arm, side) / (dot(side, side) || 1)));
  return Math.min(...sides.map(([side, arm]) => norm(minus(arm, times(side, share(side, arm))))));
}

// The nearest of these faces, its distance, and its outward normal there.
function nearestFace(point, among = faces) {
  const local = minus(point, middle),
    gap = ({ ball }) => norm(minus(local, ball.centre)) - ball.radius;
  let best = { distance: Infinity };
  for (const face of [...among].sort((a, b) => gap(a) - gap(b))) {
    if (gap(face) > best.distance) break;
    for (let triangle = face.first; triangle < face.end; triangle++) {
      const [a, b, c] = cornersOf(triangle),
        distance = distanceToTriangle(local, [a, b, c]);
      if (distance < best.distance) best = { face, distance, normal: unit(cross(minus(b, a), minus(c, a))) };
    }
  }
  return best;
}

function centreOf(some) {
  const area = some.reduce((sum, face) => sum + face.area, 0);
  return some.reduce((sum, face) => plus(sum, times(face.centre, face.area / area)), [0, 0, 0]);
}

const figure = (value) => String(Number(value.toPrecision(4)));

function described(face) {
  const diameter = face.radius ? `, ⌀ ${figure(2 * face.radius)} mm` : "";
  return `${face.kind}${diameter}, ${figure(face.area)} mm²`;
}
