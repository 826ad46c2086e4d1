// The state of the view, and what each change of it or of the study brings up to date.
const view = { selected: new Set(), hovered: [], opened: null, picking: null, ownMaterial: false };
const canvas = byId("part");
let paint = hasGraphicsCard() ? painterOn(canvas) : rasterPainterOn(canvas),
  frame = 0;

function coats() {
  // The open entry comes last, so that it shows where two share a face.
  const ordered = entries().sort((a, b) => (a.keys === view.opened) - (b.keys === view.opened));
  const coatsOn = (colour, place) => {
    if (!isTable(place)) return [{ colour, faces: facesAt(place) }];
    return facesAt(place).map((face) => ({
      colour,
      faces: [face],
      patch: patchOf(place, face),
      opacity: patchOf(place) ? 1 : 0.3,
    }));
  };
  return [
    ...ordered.flatMap((entry) => placesOf(entry).flatMap((place) => coatsOn(entry.role, place))),
    { colour: "selected", faces: [...view.selected] },
    { colour: "selected", faces: view.hovered, opacity: 0.35 },
  ];
}

function redraw() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    paint(coats());
    drawMarks();
    document.body.classList.add("drawn");
  });
}

function hover(some) {
  if (some.length === view.hovered.length && some.every((face, k) => face === view.hovered[k])) return;
  view.hovered = some;
  redraw();
}

function hoverAt(place) {
  const face = place && seenAt(place)?.face,
    tip = byId("tip");
  hover(face ? [face] : []);
  tip.hidden = !face;
  if (!face) return;
  tip.replaceChildren(
    html("b", {}, `Face ${face.number}`, face.name && ` “${face.name}”`),
    html("div", {}, described(face)),
  );
  tip.style.left = `${Math.max(0, Math.min(place[0] + 16, camera.width - tip.offsetWidth))}px`;
  tip.style.top = `${Math.min(place[1] + 16, camera.height - tip.offsetHeight)}px`;
}

function toggle(face) {
  if (!view.selected.delete(face)) view.selected.add(face);
  showSelection();
}

function clickAt(place) {
  const hit = seenAt(place);
  if (view.picking) {
    if (!hit) return;
    view.picking.take(hit);
    view.picking = null;
    rebuild();
  } else if (hit) toggle(hit.face);
}

function showSelection() {
  const count = view.selected.size,
    isChoosing = count > 0 && !view.picking;
  const idle = "Click faces to select them. Drag to turn, Shift-drag to pan, scroll to zoom.";
  const picking = "Click the point on the part. A round face gives its centre. Esc cancels.";
  byId("prompt").textContent = view.picking ? picking : count ? `${count} ${count === 1 ? "face" : "faces"}:` : idle;
  byId("uses").hidden = !isChoosing;
  canvas.classList.toggle("picking", Boolean(view.picking));
  for (const each of document.querySelectorAll(".needs-selection")) each.disabled = !count;
  for (const face of faces) face.box.checked = view.selected.has(face);
  redraw();
}

function goTo({ entry, field }) {
  if (entry) view.opened = entry.keys;
  rebuild();
  const target = entry ? document.querySelector(".heading[aria-expanded=true]") : fieldNamed(field);
  target?.scrollIntoView({ block: "center" });
  target?.focus();
}

// After a change of a value. The control that is being typed into stays as it is.
function changed(field) {
  const text = studyText(),
    missing = [...lacking()];
  if (!field?.startsWith("column ")) byId("columns").replaceChildren(...columnRows());
  document.querySelectorAll(".card").forEach(labelCard);
  byId("toml").textContent = text;
  byId("missing").replaceChildren(
    ...missing.map((each) => html("li", {}, html("button", { type: "button", onclick: () => goTo(each) }, each.text))),
  );
  byId("unfinished").hidden = !missing.length;
  byId("finished").hidden = missing.length > 0;
  byId("command").textContent = `rbdo check study.toml\nrbdo ${isEmpty(study.design) ? "evaluate" : "run"} study.toml`;
  remember(text, field);
  byId("undo").disabled = versions.length < 2;
  redraw();
}

// After a change of which controls there are.
function rebuild() {
  const panel = byId("form"),
    { scrollTop } = panel,
    focused = document.activeElement.dataset.field;
  panel.replaceChildren(...form());
  changed();
  showSelection();
  panel.scrollTop = scrollTop;
  if (focused) fieldNamed(focused)?.focus({ preventScroll: true });
}

// The list is one stop for the Tab key. The arrow keys move within it, and the space bar selects.
function listFaces() {
  const list = byId("faces"),
    shown = () => faces.map((face) => face.box).filter((box) => !box.parentNode.hidden);
  const stopAt = (box) => faces.forEach((face) => (face.box.tabIndex = face.box === box ? 0 : -1));
  for (const face of faces) {
    const onfocus = () => {
      stopAt(face.box);
      hover([face]);
    };
    face.box = html("input", { type: "checkbox", onchange: () => toggle(face), onfocus, onblur: () => hover([]) });
    const text = html(
      "span",
      {},
      html("b", {}, `${face.number} `),
      described(face),
      face.name && html("i", {}, ` ${face.name}`),
    );
    list.append(
      html("label", { onpointerenter: () => hover([face]), onpointerleave: () => hover([]) }, face.box, text),
    );
  }
  stopAt(faces[0].box);
  list.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    shown()[shown().indexOf(event.target) + step]?.focus();
  });
  byId("filter").addEventListener("input", ({ target }) => {
    const words = target.value.toLowerCase().split(/\s+/);
    for (const { box } of faces)
      box.parentNode.hidden = !words.every((word) => box.parentNode.textContent.toLowerCase().includes(word));
    stopAt(shown()[0]);
  });
}

function clearSelection() {
  view.selected.clear();
  view.picking = null;
  rebuild();
}

function start() {
  const action = (text, act, attributes) => html("button", { type: "button", onclick: act, ...attributes }, text);
  const moving = (move) => () => {
    move();
    redraw();
  };
  const look = ([name, direction]) =>
    action(
      name,
      moving(() => camera.lookFrom(direction)),
      { title: name === "Iso" ? "Isometric view" : `Look from ${name}` },
    );
  byId("views").append(
    ...Object.entries(VIEWS).map(look),
    action(
      "Fit",
      moving(() => camera.fit()),
    ),
  );
  const use = (role) =>
    action(
      capital(role),
      () => {
        add(role);
        goTo({ entry: { keys: view.opened } });
      },
      { class: role },
    );
  byId("uses").append(...Object.keys(ROLES).map(use), action("Clear", clearSelection));
  const canPick = "showSaveFilePicker" in window;
  byId("save").hidden = !canPick;
  byId("download").classList.toggle("main", !canPick);
  const clicks = { undo, save, download, copy, open: () => byId("chosen").click(), reset: () => show(given.study) };
  for (const [id, act] of Object.entries(clicks)) byId(id).addEventListener("click", act);
  byId("chosen").addEventListener("change", async ({ target }) => {
    if (target.files.length) await openFile(target.files[0]);
    target.value = "";
  });
  addEventListener("keydown", (event) => event.key === "Escape" && clearSelection());

  listFaces();
  followGestures(canvas, { moved: redraw, hovered: hoverAt, clicked: clickAt });
  // A browser takes the context away when a laptop sleeps.
  canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
  canvas.addEventListener(
    "webglcontextrestored",
    moving(() => (paint = painterOn(canvas))),
  );
  const resize = moving(() => camera.resize(canvas.clientWidth || 1, canvas.clientHeight || 1));
  resize();
  camera.lookFrom(VIEWS.Iso);
  new ResizeObserver(resize).observe(canvas);
  restore();
}

start();
