// The card on which a support, a load or an offset is changed.
const ABOUT = {
  clamped: "Each point of the faces is held. With one axis, a face across it is a plane of symmetry.",
  roller: "Only the normal is held, so the faces can slide. For planes and cylinders.",
  pinned: "A ball joint. The faces are held as a whole, but may turn and deform.",
  hinged: "A pin in a bore, which may turn only about its axis.",
  elastic: "A bed of springs, such as a rubber bush. The stiffness is that of all the faces together.",
  force: "It is spread over the faces. Through a point, they carry the moment of that lever too.",
  torque: "A pure moment about the axis, by the right-hand rule.",
  pressure: "An even pressure. A positive value pushes into the part.",
  thrust: "A force that presses on a flat face, as a washer does.",
  bearing: "The radial force of a pin in a bore. It presses on one side.",
  acceleration: "It acts on the part’s own mass. The direction is where the mass is pulled, as by gravity.",
  temperature: "An even rise in the whole part.",
};

function directionRow(entry, key, label) {
  const { keys } = entry,
    [face] = facesOf(entry);
  const set = (text, vector, title) =>
    button(`${key} ${text}`, text, () => (keys[key] = rounded(vector, 6)), {
      title,
      "aria-label": `${label}: ${text}`,
    });
  const alongAxes = Object.entries(AXES).map(([name, axis]) => [
    set(`+${name}`, axis),
    set(`−${name}`, times(axis, -1)),
  ]);
  const ofFace =
    face?.axis &&
    !takes(entry, "first") &&
    set(face.kind === "plane" ? "normal" : "axis", face.axis, `That of face ${face.number}`);
  const flip = button(
    `${key} flip`,
    "flip",
    () => isVector(keys[key]) && (keys[key] = rounded(times(keys[key], -1), 9)),
  );
  return row(label, vectorField(key, keys, key), html("div", { class: "chips" }, alongAxes, ofFace, flip));
}

// `place` turns a click on the part into the point.
function pointRow(label, field, table, key, place, options) {
  const isPicking = view.picking?.field === field;
  const take = (hit) => (table[key] = rounded(place(hit), 4));
  const pick = button(`pick ${field}`, "Pick", () => (view.picking = isPicking ? null : { field, take }), {
    "aria-pressed": String(isPicking),
    "aria-label": `Pick ${field} on the part`,
  });
  return row(
    label,
    html(
      "div",
      { class: "line" },
      vectorField(field, table, key, options),
      html("span", { class: "unit" }, "mm"),
      pick,
    ),
  );
}

// A washer lies round a hole, so a click in or beside a hole of the patch's plane means the hole's centre.
function patchCentre(place, { face, point }) {
  const planes = facesAt(place).filter((each) => each.kind === "plane");
  const rims = planes.flatMap((plane) =>
    plane.neighbours
      .map((number) => faces[number])
      .filter((hole) => hole.origin && hole.axis && Math.abs(dot(hole.axis, plane.normal)) > 0.999 && hole.is_hollow)
      .map((hole) => {
        const centre = minus(hole.origin, times(plane.normal, dot(minus(hole.origin, plane.point), plane.normal)));
        const radius = norm(cross(minus(hole.point, hole.origin), hole.axis));
        return { centre, radii: hole === face ? 0 : norm(minus(point, centre)) / radius };
      }),
  );
  return rims.filter((rim) => rim.radii < 2).sort((a, b) => a.radii - b.radii)[0]?.centre ?? point;
}

function placeRows(entry, name, count) {
  const place = study.part.faces[name],
    ending = count ? ` ${count + 1}` : "";
  if (!place) return [];
  const others = usersOf(name).length - 1,
    some = facesAt(place);
  const togglePatch = (on) =>
    replacePlace(entry, name, on ? newTable({ on: [...place], centre: ["", "", ""], diameter: "" }) : [...place.on]);
  const rows = [
    row(
      "Faces",
      nameField(`name of faces${ending}`, study.part.faces, place, (next) => renamePlace(place, (name = next))),
    ),
    row(
      "",
      hint(
        some.length === 1 ? `Face ${some[0].number}: ${described(some[0])}.` : `${some.length} faces.`,
        others > 0 && ` ${others} more of your entries ${others > 1 ? "use" : "uses"} this name.`,
      ),
    ),
  ];
  if (isTable(place) || kindOf(entry)?.patch)
    rows.push(
      row("", checkbox(`patch${ending}`, "Only a round patch, as under a washer", isTable(place), togglePatch)),
    );
  if (isTable(place)) {
    rows.push(
      pointRow("Centre", `centre${ending}`, place, "centre", (hit) => patchCentre(place, hit)),
      row(
        "Diameter",
        numberField(`diameter${ending}`, place.diameter, "mm", (value) => (place.diameter = value ?? "")),
      ),
    );
  }
  return rows;
}

function supportRows(entry) {
  const { keys } = entry,
    held = String(keys.axes ?? "xyz").toLowerCase(),
    isXyz = /^[xyz]*$/.test(held);
  const hold = (axes) => put(keys, "axes", axes === "xyz" ? undefined : axes);
  const toggle = (axis) => (on) =>
    hold([..."xyz"].filter((each) => (each === axis ? on : held.includes(each))).join(""));
  const ways = [
    ["xyz", "Along x, y or z"],
    ...Object.entries(given.own_axes).map(([axes, text]) => [axes, `Only ${text}`]),
  ];
  if (keys.keyed || held === "none") ways.push(["none", "Only against turning"]);
  const option = (key, text) =>
    takes(entry, key) &&
    row(
      "",
      checkbox(key, text, Boolean(keys[key]), (on) => put(keys, key, on || undefined)),
    );
  return [
    takes(entry, "axes") &&
      row(
        "Held",
        typeOf(entry) !== "clamped" && choice("held", ways, isXyz ? "xyz" : held, hold),
        isXyz && [..."xyz"].map((axis) => checkbox(`held along ${axis}`, axis, held.includes(axis), toggle(axis))),
      ),
    option("keyed", "Keyed: it takes torque too, as a spline does"),
    option("symmetry", "It is a plane of symmetry"),
    takes(entry, "stiffness") &&
      row(
        "Stiffness",
        numberField("stiffness", keys.stiffness, "kN/mm", (value) => put(keys, "stiffness", value)),
      ),
  ];
}

function loadRows(entry) {
  const { keys } = entry,
    turns = channelsOf(entry).length > 1,
    constant = study.static[nameOf(entry)];
  const toggleTurning = (on) => {
    forgetSize(entry);
    for (const key of ["direction", "first", "second"]) delete keys[key];
    for (const key of on ? ["first", "second"] : ["direction"]) keys[key] = ["", "", ""];
  };
  const toggleConstant = (source) => {
    forgetSize(entry);
    if (source === "constant") study.static[nameOf(entry)] = "";
  };
  const setConstant = (value) =>
    isTable(constant) ? (constant.mean = value ?? "") : (study.static[nameOf(entry)] = value ?? "");
  const sources = [
    ["file", "From the load files"],
    ["constant", "Constant"],
  ];
  return [
    takes(entry, "first") && row("", checkbox("turning", "The force turns, and has two columns", turns, toggleTurning)),
    turns
      ? [directionRow(entry, "first", "First"), directionRow(entry, "second", "Second")]
      : takes(entry, "direction") && directionRow(entry, "direction", "Direction"),
    takes(entry, "axis") && directionRow(entry, "axis", "Axis"),
    takes(entry, "through") && [
      pointRow("Through", "through", keys, "through", ({ face, point }) => face.origin ?? point, { optional: true }),
      row("", hint("Optional: a point on the line of action.")),
    ],
    !turns && row("Size", choice("size", sources, constant === undefined ? "file" : "constant", toggleConstant)),
    constant !== undefined &&
      row("Value", numberField("constant value", constant.mean ?? constant, kindOf(entry)?.unit, setConstant)),
  ];
}

function offsetRows({ keys }) {
  const bound = (k, field) =>
    numberField(
      field,
      keys.bounds?.[k],
      "mm",
      (value) => (keys.bounds = Object.assign(["", ""], keys.bounds, { [k]: value ?? "" })),
    );
  return [
    row("From", bound(0, "lower bound")),
    row("To", bound(1, "upper bound")),
    row("", hint("The faces move along their outward normal. A negative value takes material away.")),
  ];
}

function cardBody(entry) {
  const { role, keys } = entry,
    types = given.types[role];
  const moveHere = () => {
    moveToFaces(entry, [...view.selected]);
    view.selected.clear();
  };
  const setType = (type) => {
    changeType(entry, type);
    if (hasFaces(entry) && !faceNames(entry).length && view.selected.size) moveHere();
  };
  return [
    role !== "support" &&
      row(
        "Name",
        nameField(`name of ${role}`, ROLES[role].table(), keys, (name) => renameEntry(entry, name)),
      ),
    types &&
      row(
        "Type",
        choice(
          "type",
          types.map(({ name }) => [name, capital(name)]),
          typeOf(entry),
          setType,
        ),
      ),
    types && row("", hint(kindOf(entry) && ABOUT[typeOf(entry)])),
    faceNames(entry).map((name, count) => placeRows(entry, name, count)),
    { support: supportRows, load: loadRows, offset: offsetRows }[role](entry),
    html(
      "div",
      { class: "actions" },
      hasFaces(entry) && [
        button("select faces", "Select its faces", () => (view.selected = new Set(facesOf(entry)))),
        button("use selection", "Use the selection", moveHere, { class: "needs-selection" }),
      ],
      button("remove", "Remove", () => removeEntry(entry), { class: "remove" }),
    ),
  ];
}

// Only one card is open. Its heading is filled by `changed`, as the name may change with each letter.
function card(entry, count) {
  const isOpen = view.opened === entry.keys;
  const toggle = () => Object.assign(view, { opened: isOpen ? null : entry.keys, picking: null });
  const heading = button(`${entry.role} ${count + 1}`, [html("b"), html("span")], toggle, {
    class: "heading",
    "aria-expanded": String(isOpen),
  });
  const node = html(
    "div",
    { class: `card ${entry.role}` },
    heading,
    isOpen && html("div", { class: "body" }, cardBody(entry)),
  );
  heading.addEventListener("pointerenter", () => hover(facesOf(entry)));
  heading.addEventListener("pointerleave", () => hover([]));
  return Object.assign(node, { entry });
}

function labelCard(node) {
  const { entry } = node,
    [name, summary] = node.firstChild.children,
    count = facesOf(entry).length;
  const where = placesOf(entry).some(isTable)
    ? "patch"
    : hasFaces(entry) && `${count} ${count === 1 ? "face" : "faces"}`;
  name.textContent = nameOf(entry);
  summary.textContent = [typeOf(entry), where].filter(Boolean).join(", ");
  node.classList.toggle("lacks", !lackingOf(entry).next().done);
}
