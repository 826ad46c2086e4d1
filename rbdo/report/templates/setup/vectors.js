// Vectors of three numbers.
const plus = (a, b) => a.map((each, k) => each + b[k]);
const minus = (a, b) => a.map((each, k) => each - b[k]);
const times = (a, factor) => a.map((each) => each * factor);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const norm = (a) => Math.hypot(...a);
const unit = (a) => times(a, 1 / (norm(a) || 1));
const across = (a) => unit(cross(a, Math.abs(a[2]) < 0.9 * norm(a) ? [0, 0, 1] : [1, 0, 0]));
const rounded = (a, digits) => a.map((each) => Number(each.toFixed(digits)) + 0);
const isVector = (a) => Array.isArray(a) && a.length === 3 && a.every(Number.isFinite);
const AXES = { x: [1, 0, 0], y: [0, 1, 0], z: [0, 0, 1] };

// Rodrigues' formula, about a unit axis.
function turned(a, axis, angle) {
  const along = times(axis, dot(axis, a) * (1 - Math.cos(angle)));
  return plus(plus(times(a, Math.cos(angle)), times(cross(axis, a), Math.sin(angle))), along);
}
