// The form beside the picture, from the supports to the target.
const CURVE_KEYS = ["fatigue.knee_stress", "fatigue.knee_cycles", "fatigue.slope"];

const section = (title, ...content) => html("section", {}, html("h2", {}, title), content);

function keyRow(key, placeholder) {
  const [table, name] = key.split("."),
    { label, unit, help } = given.keys[key];
  return row(
    capital(label),
    numberField(key, valueAt(key), unit, (value) => put(study[table], name, value), { placeholder, title: help }),
  );
}

function add(role) {
  view.opened = addEntry(role, [...view.selected]).keys;
  view.picking = null;
  view.selected.clear();
}

function cardsOf(role, attributes) {
  const cards = entries()
    .filter((entry) => entry.role === role)
    .map(card);
  return [
    cards,
    button(`add ${role}`, `+ ${capital(role)}`, () => add(role), attributes),
    html("span", { class: "hint why" }, " Select faces first."),
  ];
}

function fileRows() {
  const rows = loadFiles().length ? loadFiles() : [{ file: "", repeats: "" }];
  const write = (each, key) => (value) => {
    each[key] = value ?? "";
    setLoadFiles(rows);
  };
  const line = (each, count) =>
    html(
      "div",
      { class: "file" },
      textField(`file ${count + 1}`, each.file, write(each, "file"), { placeholder: "such as ride.csv" }),
      countField(`repeats ${count + 1}`, each.repeats, write(each, "repeats"), {
        title: given.keys["loads.repeats"].help,
      }),
      button(`remove file ${count + 1}`, "×", () => setLoadFiles(rows.filter((other) => other !== each)), {
        "aria-label": `Remove file ${count + 1}`,
      }),
    );
  return [
    html(
      "div",
      { class: "file hint" },
      html("span", {}, "File, from the study’s folder"),
      html("span", {}, "Repeats in a life"),
    ),
    rows.map(line),
    button("add file", "+ File", () => setLoadFiles([...rows, { file: "", repeats: "" }])),
  ];
}

// It follows the names of the loads, so `changed` builds it again.
function columnRows() {
  if (!columns().length) return [hint("Each load that you add needs a column in the load files.")];
  const title = ({ name, unit }) =>
    html(
      "div",
      { class: "column" },
      html("code", {}, `${name} [${unit}]`),
      textField(
        `column ${name}`,
        study.loads.columns[name],
        (text) => put(study.loads.columns, name, text || undefined),
        { placeholder: "or your file’s own title" },
      ),
    );
  return [
    hint("Each file needs these columns, and a row for each instant. Any unit of the same kind will do."),
    ...columns().map(title),
  ];
}

function materialRows() {
  const ownKeys = [...OWN_VALUES, "material.expansion", ...CURVE_KEYS],
    { fatigue } = study;
  const bundled = given.materials.find((each) => each.name === fatigue.material);
  const hasOwn = fatigue.material_group !== undefined || ownKeys.some((key) => valueAt(key) !== undefined);
  const choose = (name) => {
    view.ownMaterial = name === "own";
    put(fatigue, "material", view.ownMaterial ? undefined : name || undefined);
    if (view.ownMaterial) return;
    // Values of the last material must not pass for those of this one.
    for (const key of [...ownKeys, "fatigue.material_group"]) delete study[key.split(".")[0]][key.split(".")[1]];
  };
  const words = (group) => capital(group.replace("-", " "));
  const ofGroup = (group) => given.materials.filter((each) => each.group === group).map(({ name }) => [name, name]);
  const options = [
    ["", "Choose…"],
    ["own", "My own values"],
    ...given.groups.map((group) => [words(group), ofGroup(group)]),
  ];
  if (fatigue.material && !bundled) options.push([fatigue.material, String(fatigue.material)]);
  const isOwn = !fatigue.material && (hasOwn || view.ownMaterial);
  const groups = [["", "Choose…"], ...given.groups.map((group) => [group, words(group)])];
  const inherited = (key) =>
    fatigue.material
      ? "the material’s"
      : CURVE_KEYS.includes(key)
        ? "estimated if empty"
        : key.endsWith("expansion")
          ? "for a temperature"
          : undefined;
  return [
    row("Material", choice("fatigue.material", options, fatigue.material ?? (isOwn ? "own" : ""), choose)),
    bundled && row("", hint(bundled.about)),
    isOwn &&
      row(
        "Group",
        choice("fatigue.material_group", groups, fatigue.material_group ?? "", (group) =>
          put(fatigue, "material_group", group || undefined),
        ),
      ),
    (isOwn || hasOwn) && ownKeys.map((key) => keyRow(key, inherited(key))),
    keyRow("fatigue.roughness", "optional"),
    row("", hint("If it is empty, an estimated curve assumes a rough skin, as cast or forged.")),
  ];
}

function form() {
  const toggleFree = (on) => put(study.part, "inertia_relief", on || undefined);
  return [
    section(
      "Supports",
      cardsOf("support", { class: "needs-selection" }),
      checkbox(
        "inertia relief",
        "Inertia relief: the part’s mass balances what no support holds",
        Boolean(study.part.inertia_relief),
        toggleFree,
      ),
    ),
    section("Loads", cardsOf("load", { title: "With no face selected, this adds an acceleration." })),
    section(
      "Offsets",
      hint("Optional: faces that the search for a lighter part may move."),
      cardsOf("offset", { class: "needs-selection" }),
    ),
    section(
      "Load files",
      html("div", { id: "columns" }),
      fileRows(),
      keyRow("loads.scatter"),
      row(
        "",
        hint(
          "The standard deviation of ln(load) from user to user. With 0.1, one user in six loads the part over 10 % more. Give 0 for a rig.",
        ),
      ),
    ),
    section("Material", materialRows()),
    section(
      "Study",
      keyRow("reliability.target", `${given.usual_target} is assumed`),
      row("", hint("The allowed failure probability over a service life.")),
      row(
        "Name",
        textField("name", study.name, (text) => (study.name = text), { maxlength: 200 }),
      ),
    ),
  ];
}
