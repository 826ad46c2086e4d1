// The study is held as its TOML table, so that keys which the page has no field for are kept.
// An entry is a support, a load or an offset. A place is a value of [part.faces]: a list of picks, or a patch.
let study;

const ROLES = {
  support: { facesKey: "faces" },
  load: { facesKey: "faces", table: () => study.part.loads },
  offset: { facesKey: "offset", table: () => study.design },
};

const listed = (value) => (value === undefined ? [] : Array.isArray(value) ? value : [value]);
const oneOrList = (values) => (values.length > 1 ? values : values[0]);
const nameIn = (table, value) => Object.keys(table).find((key) => table[key] === value);
const put = (table, key, value) => (value === undefined ? delete table[key] : (table[key] = value));

function useStudy(table) {
  // This is also the order in which they are written.
  const {
    format_version,
    name,
    part,
    design,
    static: constant,
    loads,
    material,
    fatigue,
    reliability,
    ...others
  } = table;
  const sections = { part, design, static: constant, loads, material, fatigue, reliability };
  study = newTable({ format_version: format_version ?? 1, name: name ?? "" });
  for (const [key, section] of Object.entries(sections)) study[key] = section ?? newTable();
  Object.assign(study, others);
  study.part.supports ??= [];
  for (const key of ["faces", "loads"]) study.part[key] ??= newTable();
  study.loads.columns ??= newTable();
}

const studyText = () => `${given.heading}\n${tomlText(study)}\n`;

function entries() {
  const of = (role, values) => values.filter(isTable).map((keys) => ({ role, keys }));
  const named = (role) => of(role, Object.values(ROLES[role].table()));
  return [...of("support", study.part.supports), ...named("load"), ...named("offset")];
}

const typeOf = ({ role, keys }) => String(keys.type ?? (role === "support" ? given.usual_support : "")).toLowerCase();
const kindOf = (entry) => given.types[entry.role]?.find((each) => each.name === typeOf(entry));
const takes = (entry, key) => kindOf(entry)?.keys.includes(key);
const hasFaces = (entry) => entry.role !== "load" || takes(entry, "faces");
const faceNames = ({ role, keys }) => listed(keys[ROLES[role].facesKey]);
const placesOf = (entry) =>
  faceNames(entry)
    .map((name) => study.part.faces[name])
    .filter(Boolean);
const nameOf = (entry) =>
  entry.role === "support" ? faceNames(entry).join(", ") : nameIn(ROLES[entry.role].table(), entry.keys);
const picksOf = (place) => listed(isTable(place) ? place.on : place);
const pointOf = (pick) => listed(isTable(pick) ? pick.at : pick).map(inMillimetres);
const picksFor = (some) => [...some].map((face) => newTable(Object.fromEntries(face.record)));

const facesAtPoints = new Map(faces.map((face) => [String(face.point), face]));

// The face of a pick, or undefined if none is near. It serves only the picture: rbdo finds the face by itself.
function pickedFace(pick) {
  const point = pointOf(pick),
    key = String(point);
  if (!facesAtPoints.has(key) && isVector(point)) {
    const { face, distance } = nearestFace(point);
    facesAtPoints.set(key, distance < 0.05 * diagonal ? face : undefined);
  }
  return facesAtPoints.get(key);
}

const facesAt = (place) => [...new Set(picksOf(place).map(pickedFace).filter(Boolean))];
const facesOf = (entry) => [...new Set(placesOf(entry).flatMap(facesAt))];

function inMillimetres(value) {
  return typeof value === "number" ? value : Number(/^(.*\d)\s*mm$/.exec(value)?.[1]);
}

// The ball that cuts a patch out of its faces. A centre above or below a plane is taken down to it.
function patchOf(place, face = facesAt(place)[0]) {
  const centre = pointOf(place.centre ?? picksOf(place)[0]),
    radius = inMillimetres(place.diameter) / 2;
  if (!isVector(centre) || !(radius > 0)) return undefined;
  const height = face?.kind === "plane" ? dot(minus(centre, face.point), face.normal) : 0;
  return { centre: height ? minus(centre, times(face.normal, height)) : centre, radius };
}

// As Python's str.isidentifier demands.
function asName(text) {
  const name = text.trim().replace(/\P{XID_Continue}+/gu, "_");
  return !name || /^[\p{XID_Start}_]/u.test(name) ? name : `_${name}`;
}

function freeName(table, stem) {
  let name = stem;
  for (let count = 2; name in table; count++) name = `${stem}${count}`;
  return name;
}

function addPlace(place, stem) {
  const name = freeName(study.part.faces, stem);
  study.part.faces[name] = place;
  return name;
}

// Entries on the same faces share one name, which keeps the file short.
function placeNameFor(some, stem) {
  const isSame = (place) =>
    Array.isArray(place) &&
    facesAt(place).length === some.length &&
    some.every((face) => facesAt(place).includes(face));
  return Object.keys(study.part.faces).find((name) => isSame(study.part.faces[name])) ?? addPlace(picksFor(some), stem);
}

function stemFor([face]) {
  const inFile = asName(face.name)
    .replace(/^_+|_+$/g, "")
    .slice(0, 24);
  return asName(inFile) || `${asName(face.kind)}_${face.number}`;
}

// Free-form optimisation names faces too.
const shapeKeys = () => ["free", "keep"].filter((key) => study.shape?.[key]);
const usersOf = (name) => entries().filter((entry) => faceNames(entry).includes(name));

function setFaceNames(entry, names) {
  const before = faceNames(entry);
  put(entry.keys, ROLES[entry.role].facesKey, oneOrList(names));
  for (const name of before) {
    if (!usersOf(name).length && !shapeKeys().some((key) => listed(study.shape[key]).includes(name)))
      delete study.part.faces[name];
  }
}

// It keeps the name if no other entry has it, since only this entry is to change.
function replacePlace(entry, name, place) {
  if (usersOf(name).length === 1) study.part.faces[name] = place;
  else {
    const own = addPlace(place, name);
    setFaceNames(
      entry,
      faceNames(entry).map((each) => (each === name ? own : each)),
    );
  }
}

function moveToFaces(entry, some) {
  const names = faceNames(entry),
    place = study.part.faces[names[0]];
  if (names.length !== 1 || !place) return setFaceNames(entry, [placeNameFor(some, stemFor(some))]);
  replacePlace(
    entry,
    names[0],
    isTable(place) ? newTable({ ...place, on: picksFor(some), centre: ["", "", ""] }) : picksFor(some),
  );
}

// The centroid of a whole bore lies on its axis, and that of a fillet does not.
const isBore = (face) =>
  face.kind === "cylinder" && face.is_hollow && norm(minus(face.centre, face.origin)) < 0.1 * face.radius;

function addEntry(role, some) {
  const keys = newTable(role === "load" ? { type: some.length ? "force" : "acceleration" } : {}),
    entry = { role, keys };
  if (role === "support") study.part.supports.push(keys);
  else ROLES[role].table()[freeName(ROLES[role].table(), role)] = keys;
  if (some.length) setFaceNames(entry, [placeNameFor(some, stemFor(some))]);
  // In a lug, a force would give only half the stress of a pin.
  if (role === "load" && some.length && some.every(isBore)) changeType(entry, "bearing");
  if (role === "offset") keys.bounds = ["", ""];
  return entry;
}

const loadTables = () => [study.static, study.loads.columns, study.loads.units ?? newTable()];
const channelsOf = (entry, name = nameOf(entry)) =>
  takes(entry, "first") && !entry.keys.direction ? [`${name}_1`, `${name}_2`] : [name];

// What the study says of a load's size holds only for its present type and number of columns.
function forgetSize(entry) {
  if (entry.role === "load") for (const table of loadTables()) channelsOf(entry).forEach((name) => delete table[name]);
}

function removeEntry(entry) {
  forgetSize(entry);
  setFaceNames(entry, []);
  if (entry.role === "support") study.part.supports.splice(study.part.supports.indexOf(entry.keys), 1);
  else delete ROLES[entry.role].table()[nameOf(entry)];
}

function changeType(entry, type) {
  const { role, keys } = entry,
    next = given.types[role].find((each) => each.name === type);
  const kept = next.unit === kindOf(entry)?.unit && channelsOf(entry).length === 1;
  if (!kept) forgetSize(entry);
  if (!next.keys.includes("faces")) setFaceNames(entry, []);
  for (const key of Object.keys(keys)) if (key === "axes" || !["type", ...next.keys].includes(key)) delete keys[key];
  put(keys, "type", role === "support" && type === given.usual_support ? undefined : type);
  if (takes(entry, "first")) keys.direction ??= ["", "", ""];
}

function renameKey(table, from, to) {
  for (const [key, value] of Object.entries(table)) {
    delete table[key];
    table[key === from ? to : key] = value;
  }
}

function renameEntry(entry, name) {
  const [before, after] = [nameOf(entry), name].map((each) => channelsOf(entry, each));
  if (entry.role === "load")
    for (const table of loadTables()) before.forEach((each, k) => renameKey(table, each, after[k]));
  renameKey(ROLES[entry.role].table(), nameOf(entry), name);
}

function renamePlace(place, name) {
  const before = nameIn(study.part.faces, place),
    renamed = (names) => listed(names).map((each) => (each === before ? name : each));
  for (const entry of usersOf(before)) entry.keys[ROLES[entry.role].facesKey] = oneOrList(renamed(faceNames(entry)));
  for (const key of shapeKeys()) study.shape[key] = oneOrList(renamed(study.shape[key]));
  renameKey(study.part.faces, before, name);
}

const varyingLoads = () => entries().filter((entry) => entry.role === "load" && !(nameOf(entry) in study.static));
const columns = () =>
  varyingLoads().flatMap((entry) => channelsOf(entry).map((name) => ({ name, unit: kindOf(entry)?.unit })));

function loadFiles() {
  const repeats = listed(study.loads.repeats);
  return listed(study.loads.files).map((file, row) => ({ file, repeats: repeats[repeats.length > 1 ? row : 0] ?? "" }));
}

function setLoadFiles(rows) {
  const blank = rows.length === 1 && rows[0].file === "" && rows[0].repeats === "",
    { files, repeats, ...others } = study.loads;
  const each = (key) => oneOrList(rows.map((row) => row[key]));
  study.loads = newTable(blank || !rows.length ? others : { files: each("file"), repeats: each("repeats"), ...others });
}
