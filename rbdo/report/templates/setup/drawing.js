// The shaded part with its edges, in WebGL 2.
const COLOURS = {
  part: "#c6cdd6",
  edge: "#2a3038",
  support: "#2f86c5",
  load: "#e0662a",
  offset: "#1fa97f",
  selected: "#ffd23c",
};
const AMBIENT = 0.5,
  HEADLIGHT = 0.24,
  LAMP = [-0.137, 0.228, 0.27];
// What is hidden shows faintly through the part, so that no chosen face is overlooked.
const SHOWING_THROUGH = 0.22;
const channelsOfColour = (name) => [1, 3, 5].map((at) => parseInt(COLOURS[name].slice(at, at + 2), 16));

const VERTEX_SHADER = `#version 300 es
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
uniform mat3 axes;
uniform vec3 target, stretch;
out vec3 place, facing;
void main() {
  place = position;
  facing = normal * axes;
  gl_Position = vec4((position * axes - target) * stretch, 1);
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
in vec3 place, facing;
uniform vec4 colour, reach;
uniform bool shaded;
out vec4 pixel;
void main() {
  if (reach.w > 0.0 && distance(place, reach.xyz) > reach.w) discard;
  vec3 n = normalize(facing);
  float light = ${AMBIENT} + ${HEADLIGHT} * abs(n.z) + max(dot(n, vec3(${LAMP})), 0.0);
  pixel = vec4(shaded ? colour.rgb * light : colour.rgb, 1) * colour.a;
}`;

// WebGL that is emulated without a graphics card is several times slower than raster.js.
function hasGraphicsCard() {
  const gl = document.createElement("canvas").getContext("webgl2", { failIfMajorPerformanceCaveat: true });
  const renderer = gl?.getParameter(
    gl.getExtension("WEBGL_debug_renderer_info")?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER,
  );
  return Boolean(gl) && !/swiftshader|llvmpipe|basic render/i.test(renderer);
}

// Gives a function that draws the part with coats of paint.
function painterOn(canvas) {
  const gl = canvas.getContext("webgl2");
  const program = gl.createProgram();
  for (const [kind, source] of [
    [gl.VERTEX_SHADER, VERTEX_SHADER],
    [gl.FRAGMENT_SHADER, FRAGMENT_SHADER],
  ]) {
    const shader = gl.createShader(kind);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  gl.useProgram(program);
  const names = ["axes", "target", "stretch", "colour", "reach", "shaded"];
  const uniform = Object.fromEntries(names.map((name) => [name, gl.getUniformLocation(program, name)]));

  const upload = (kind, values) => {
    const buffer = gl.createBuffer();
    gl.bindBuffer(kind, buffer);
    gl.bufferData(kind, values, gl.STATIC_DRAW);
    return buffer;
  };
  [
    [vertices, gl.FLOAT],
    [normals, gl.BYTE],
  ].forEach(([values, type], location) => {
    upload(gl.ARRAY_BUFFER, values);
    gl.enableVertexAttribArray(location);
    gl.vertexAttribPointer(location, type === gl.BYTE ? 4 : 3, type, type === gl.BYTE, 0, 0);
  });
  const [triangleBuffer, edgeBuffer] = [triangles, edges].map((each) => upload(gl.ELEMENT_ARRAY_BUFFER, each));
  for (const feature of [gl.DEPTH_TEST, gl.BLEND, gl.POLYGON_OFFSET_FILL]) gl.enable(feature);
  gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
  gl.polygonOffset(1, 2);

  function dip(name, opacity, patch) {
    gl.uniform4f(uniform.colour, ...times(channelsOfColour(name), 1 / 255), opacity);
    gl.uniform4fv(uniform.reach, patch ? [...minus(patch.centre, middle), patch.radius] : [0, 0, 0, 0]);
    gl.uniform1i(uniform.shaded, name !== "edge");
  }
  const fill = ({ first, end }) => gl.drawElements(gl.TRIANGLES, 3 * (end - first), gl.UNSIGNED_INT, 12 * first);

  return (coats) => {
    const { right, up, back, scale, width, height } = camera,
      target = minus(camera.target, middle);
    const [wide, tall] = [width, height].map((each) => Math.round(each * Math.min(devicePixelRatio, 2)));
    if (canvas.width !== wide || canvas.height !== tall) Object.assign(canvas, { width: wide, height: tall });
    gl.viewport(0, 0, wide, tall);
    gl.uniformMatrix3fv(uniform.axes, false, [...right, ...up, ...back]);
    gl.uniform3f(uniform.target, dot(target, right), dot(target, up), 0);
    gl.uniform3f(uniform.stretch, (2 * scale) / width, (2 * scale) / height, -1 / diagonal);
    gl.depthMask(true);
    gl.depthFunc(gl.LEQUAL);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, triangleBuffer);
    dip("part", 1);
    gl.enable(gl.CULL_FACE);
    fill({ first: 0, end: triangles.length / 3 });
    gl.disable(gl.CULL_FACE);
    gl.depthMask(false);
    for (const [test, strength] of [
      [gl.GREATER, SHOWING_THROUGH],
      [gl.LEQUAL, 1],
    ]) {
      gl.depthFunc(test);
      for (const coat of coats) {
        dip(coat.colour, strength * (coat.opacity ?? 1), coat.patch);
        coat.faces.forEach(fill);
      }
    }
    gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, edgeBuffer);
    dip("edge", 1);
    gl.drawElements(gl.LINES, edges.length, gl.UNSIGNED_INT, 0);
  };
}
