// The same picture as in drawing.js, pixel by pixel, for a machine without a graphics card, as on many remote desktops.
function rasterPainterOn(canvas) {
  const context = canvas.getContext("2d"),
    count = vertices.length / 3;
  const [xs, ys, depths, lights] = [0, 1, 2, 3].map(() => new Float32Array(count));
  let image, nearest;

  function project() {
    const { right, up, back, scale } = camera,
      [left, top] = camera.onScreen(middle);
    const lamp = plus(plus(times(right, LAMP[0]), times(up, LAMP[1])), times(back, LAMP[2]));
    const along = (axis, values, at) => values[at] * axis[0] + values[at + 1] * axis[1] + values[at + 2] * axis[2];
    for (let k = 0; k < count; k++) {
      xs[k] = left + scale * along(right, vertices, 3 * k);
      ys[k] = top - scale * along(up, vertices, 3 * k);
      depths[k] = scale * along(back, vertices, 3 * k);
      lights[k] =
        AMBIENT + (HEADLIGHT * Math.abs(along(back, normals, 4 * k)) + Math.max(along(lamp, normals, 4 * k), 0)) / 127;
    }
  }

  function blend(pixel, colour, light, opacity) {
    const { data } = image;
    for (let k = 0; k < 3; k++) data[4 * pixel + k] += opacity * (colour[k] * light - data[4 * pixel + k]);
    data[4 * pixel + 3] = 255;
  }

  // `put` gets each pixel of the face, with its depth, its light and its place.
  function fill({ first, end }, put, { backs } = {}) {
    const { width, height } = image;
    for (let corner = 3 * first; corner < 3 * end; corner += 3) {
      const a = triangles[corner],
        b = triangles[corner + 1],
        c = triangles[corner + 2];
      const bx = xs[b] - xs[a],
        by = ys[b] - ys[a],
        cx = xs[c] - xs[a],
        cy = ys[c] - ys[a],
        area = bx * cy - by * cx;
      if (area === 0 || (area > 0 && !backs)) continue;
      const left = Math.max(0, Math.ceil(Math.min(xs[a], xs[b], xs[c]))),
        right = Math.min(width - 1, Math.max(xs[a], xs[b], xs[c]));
      const top = Math.max(0, Math.ceil(Math.min(ys[a], ys[b], ys[c]))),
        bottom = Math.min(height - 1, Math.max(ys[a], ys[b], ys[c]));
      for (let y = top; y <= bottom; y++) {
        for (let x = left; x <= right; x++) {
          const v = ((x - xs[a]) * cy - (y - ys[a]) * cx) / area,
            w = ((y - ys[a]) * bx - (x - xs[a]) * by) / area,
            u = 1 - v - w;
          if (u < 0 || v < 0 || w < 0) continue;
          put(
            y * width + x,
            Math.fround(u * depths[a] + v * depths[b] + w * depths[c]),
            u * lights[a] + v * lights[b] + w * lights[c],
            x,
            y,
          );
        }
      }
    }
  }

  function coatWith({ colour, faces: some, patch, opacity = 1 }) {
    const channels = channelsOfColour(colour),
      reach = patch ? patch.radius * camera.scale : 0;
    const [x0, y0, depth0] = patch
      ? [...camera.onScreen(patch.centre), camera.scale * dot(minus(patch.centre, middle), camera.back)]
      : [];
    const put = (pixel, depth, light, x, y) => {
      if (patch && Math.hypot(x - x0, y - y0, depth - depth0) > reach) return;
      blend(pixel, channels, light, depth < nearest[pixel] ? SHOWING_THROUGH * opacity : opacity);
    };
    for (const face of some) fill(face, put, { backs: true });
  }

  function outline() {
    const { width, height } = image,
      channels = channelsOfColour("edge");
    for (let end = 0; end < edges.length; end += 2) {
      const a = edges[end],
        b = edges[end + 1],
        steps = Math.min(1e4, Math.ceil(Math.hypot(xs[b] - xs[a], ys[b] - ys[a])));
      for (let step = 0; step <= steps; step++) {
        const share = step / (steps || 1),
          x = Math.round(xs[a] + share * (xs[b] - xs[a])),
          y = Math.round(ys[a] + share * (ys[b] - ys[a]));
        if (x < 0 || y < 0 || x >= width || y >= height) continue;
        if (depths[a] + share * (depths[b] - depths[a]) + 3 >= nearest[y * width + x])
          blend(y * width + x, channels, 1, 1);
      }
    }
  }

  return (coats) => {
    const { width, height } = camera,
      grey = channelsOfColour("part");
    if (image?.width !== width || image.height !== height) {
      Object.assign(canvas, { width, height });
      [image, nearest] = [new ImageData(width, height), new Float32Array(width * height)];
    }
    image.data.fill(0);
    nearest.fill(-Infinity);
    project();
    fill({ first: 0, end: triangles.length / 3 }, (pixel, depth, light) => {
      if (depth < nearest[pixel]) return;
      nearest[pixel] = depth;
      blend(pixel, grey, light, 1);
    });
    coats.forEach(coatWith);
    outline();
    context.putImageData(image, 0, 0);
  };
}
