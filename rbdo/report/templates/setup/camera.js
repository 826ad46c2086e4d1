// A parallel projection, as in CAD programs. `scale` is in pixels per mm, and places on the screen are in pixels.
const VIEWS = {
  Iso: [1, -1, 0.8],
  "+x": [1, 0, 0],
  "−x": [-1, 0, 0],
  "+y": [0, 1, 0],
  "−y": [0, -1, 0],
  "+z": [0, 0, 1],
  "−z": [0, 0, -1],
};

const camera = {
  target: middle,
  scale: 1,
  width: 1,
  height: 1,

  lookFrom(direction) {
    this.back = unit(direction);
    this.right = Math.abs(this.back[2]) > 0.999 ? AXES.x : unit(cross(AXES.z, this.back));
    this.up = cross(this.back, this.right);
    this.fit();
  },

  fit() {
    const [wide, tall] = [this.right, this.up].map((axis) => {
      let low = Infinity,
        high = -Infinity;
      for (let index = 0; index < vertices.length / 3; index++) {
        const along = dot(vertex(index), axis);
        [low, high] = [Math.min(low, along), Math.max(high, along)];
      }
      return { span: high - low, shift: times(axis, (low + high) / 2) };
    });
    this.target = plus(middle, plus(wide.shift, tall.shift));
    this.scale = 0.7 * Math.min(this.width / wide.span, this.height / tall.span);
  },

  resize(width, height) {
    this.scale *= Math.min(width, height) / Math.min(this.width, this.height);
    Object.assign(this, { width, height });
  },

  onScreen(point) {
    const arm = times(minus(point, this.target), this.scale);
    return [this.width / 2 + dot(arm, this.right), this.height / 2 - dot(arm, this.up)];
  },

  shift(dx, dy) {
    return times(minus(times(this.right, dx), times(this.up, dy)), 1 / this.scale);
  },

  inSpace([x, y]) {
    return plus(this.target, this.shift(x - this.width / 2, y - this.height / 2));
  },

  pan(dx, dy) {
    this.target = minus(this.target, this.shift(dx, dy));
  },

  // The point under `place` stays where it is.
  zoom(factor, place = [this.width / 2, this.height / 2]) {
    const before = this.inSpace(place);
    this.scale = Math.max(20, Math.min(1e6, this.scale * factor * diagonal)) / diagonal;
    this.target = plus(this.target, minus(before, this.inSpace(place)));
  },

  // The part follows the pointer, and `pivot` stays where it is.
  turn(dx, dy, pivot = middle) {
    if (!dx && !dy) return;
    const axis = unit(plus(times(this.up, dx), times(this.right, dy))),
      angle = -0.008 * Math.hypot(dx, dy);
    this.target = plus(pivot, turned(minus(this.target, pivot), axis, angle));
    this.back = unit(turned(this.back, axis, angle));
    this.right = unit(cross(turned(this.up, axis, angle), this.back));
    this.up = cross(this.back, this.right);
  },
};

const seenAt = (place) => faceSeenAt(camera.inSpace(place), camera);
