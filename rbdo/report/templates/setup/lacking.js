// What the study still lacks. A half-filled value stays in the TOML as it is, so that rbdo refuses it too.
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$/;
const NUMBER_AND_UNIT = /^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*(1\s*\/|[^\d\s.,eE])/;
const POINT_OR_THOUSANDS = /^\+?[1-9]\d*\.\d{3}$/;
const SPACED = /^\d{1,3}(\s\d{3})+$/;
const OWN_VALUES = [
  "material.modulus",
  "material.poisson",
  "material.density",
  "material.yield_strength",
  "fatigue.tensile_strength",
];

const valueAt = (key) => key.split(".").reduce((table, each) => table[each], study);
const isQuantity = (value) => Number.isFinite(value) || (typeof value === "string" && NUMBER_AND_UNIT.test(value));
const isPoint = (value) => Array.isArray(value) && value.length === 3 && value.every(isQuantity);
const isDirection = (value) => isVector(value) && norm(value) > 0;
const isPositive = (value) => isQuantity(value) && parseFloat(value) > 0;

// What is wrong with a value, by the limits of its key in the study's schema.
function faultOf(value, key) {
  if (!isQuantity(value)) return "must be a number with no commas or spaces in it, and at most one decimal point";
  const { minimum, maximum, exclusiveMinimum, exclusiveMaximum, unit } = given.keys[key];
  if (unit) return isPositive(value) ? undefined : "must be above 0";
  const number = parseFloat(value) / (/%$/.test(value) ? 100 : 1);
  if (number < minimum) return `must be at least ${minimum}`;
  if (number > maximum) return `must be at most ${maximum}`;
  if (number <= exclusiveMinimum) return `must be above ${exclusiveMinimum}`;
  if (number >= exclusiveMaximum) return `must be below ${exclusiveMaximum}`;
}

function faultOfRepeats(value) {
  if (value === "") return "are missing";
  if (typeof value !== "string" || !POINT_OR_THOUSANDS.test(value)) return faultOf(value, "loads.repeats");
  const decimal = value.endsWith("0") ? Number(value) : `${value}0`;
  return `are ambiguous, as the point may separate thousands. Write ${value.replace(".", "")} or ${decimal}`;
}

function* lackingOfPlace(place) {
  if (!picksOf(place).every(pickedFace)) yield "has a point that lies on no face of this part";
  if (!isTable(place)) return;
  if (place.centre && !isPoint(place.centre)) yield "needs the centre of its patch";
  if (!isPositive(place.diameter)) yield "needs the diameter of its patch";
  const patch = patchOf(place);
  if (patch && nearestFace(patch.centre, facesAt(place)).distance >= patch.radius)
    yield "has a patch that does not reach its faces";
}

function* lackingOfShape(entry) {
  const some = facesOf(entry),
    type = typeOf(entry),
    [first] = some;
  const isOfBore = (face) =>
    face.kind === "cylinder" &&
    first.kind === "cylinder" &&
    norm(cross(face.axis, first.axis)) < 0.01 &&
    norm(cross(minus(face.origin, first.origin), first.axis)) < 0.01 * face.radius;
  if (["bearing", "hinged"].includes(type) && !some.every(isOfBore)) yield "needs cylindrical faces about one axis";
  else if (type === "bearing" && first) {
    const directions = ["direction", "first", "second"]
      .map((key) => entry.keys[key])
      .filter(isDirection)
      .map(unit);
    if (directions.some((each) => Math.abs(dot(each, first.axis)) > 0.02))
      yield "must act at right angles to the axis of its bore";
    if (directions.length === 2 && Math.abs(dot(...directions)) > 0.02) yield "needs two directions at right angles";
  }
  const followsAxis = entry.keys.keyed || Object.hasOwn(given.own_axes, entry.keys.axes);
  const isLikeFirst = (face) =>
    face.kind === "plane" ? first.kind === "plane" && norm(cross(face.axis, first.axis)) < 0.01 : isOfBore(face);
  if (followsAxis && !some.every(isLikeFirst)) yield "needs parallel planes, or cylinders about one axis";
  if (entry.keys.symmetry && some.some((face) => face.kind !== "plane")) yield "needs planes";
  else if (type === "roller" && some.some((face) => !["plane", "cylinder"].includes(face.kind)))
    yield "needs planes or cylinders";
  if (
    type === "thrust" &&
    placesOf(entry).some(
      (place) =>
        !facesAt(place).every((face, _, all) => face.kind === "plane" && dot(face.normal, all[0].normal) > 0.98),
    )
  ) {
    yield "needs flat faces that look one way";
  }
}

function* lackingOf(entry) {
  const { role, keys } = entry;
  if (role !== "offset" && !kindOf(entry)) yield "needs a type";
  if (hasFaces(entry) && (!faceNames(entry).length || placesOf(entry).length < faceNames(entry).length))
    yield "needs faces";
  for (const place of placesOf(entry)) yield* lackingOfPlace(place);
  yield* lackingOfShape(entry);
  if (role === "load") {
    if (channelsOf(entry).length > 1) {
      if ((keys.first || keys.second) && ![keys.first, keys.second].every(isDirection))
        yield "needs its two directions";
    } else if (takes(entry, "direction") && !isDirection(keys.direction)) yield "needs a direction";
    if (typeOf(entry) === "acceleration" && study.part.inertia_relief && !study.part.supports.length)
      yield "causes no stress in a free part, which falls freely";
    if (takes(entry, "axis") && !isDirection(keys.axis)) yield "needs an axis";
    if (keys.through && !isPoint(keys.through)) yield "needs all three coordinates of its point, or none";
    const constant = study.static[nameOf(entry)];
    if (constant !== undefined && !isQuantity(constant.mean ?? constant)) yield "needs its constant value";
  } else if (role === "support") {
    if (takes(entry, "stiffness") && !listed(keys.stiffness ?? "").every(isPositive)) yield "needs a stiffness";
    if (keys.axes === "" || (keys.axes === "none" && !keys.keyed)) yield "must hold at least one axis";
  } else {
    const [low, high] = listed(keys.bounds).map(parseFloat);
    if (given.reserved.includes(nameOf(entry))) yield "needs another name, as this one has a meaning in the results";
    if (keys.bounds && !(keys.bounds.every(isQuantity) && low < high)) yield "needs a lower and an upper bound";
    else if ((low > 0 || high < 0) && keys.baseline === undefined)
      yield "needs bounds that include 0, the part as it is";
    const own = facesOf(entry),
      other = entries().find((each) => each.role === role && facesOf(each).some((face) => own.includes(face)));
    if (other && other.keys !== keys) yield `moves a face that “${nameOf(other)}” moves too`;
  }
}

// Each has a text, and either the entry or the field that it is about.
function* lacking() {
  const all = entries(),
    count = (role) => all.filter((entry) => entry.role === role).length;
  const atField = (field, text) => ({ field, text });
  if (!count("support") && !study.part.inertia_relief)
    yield atField("add support", "Add a support, or switch on inertia relief.");
  if (!count("load")) yield atField("add load", "Add a load.");
  else if (!varyingLoads().length)
    yield atField("add load", "Add a load that varies. Constant loads alone cause no fatigue.");
  for (const entry of all) {
    for (const fault of lackingOf(entry)) yield { entry, text: `The ${entry.role} “${nameOf(entry)}” ${fault}.` };
  }
  if (!loadFiles().length) yield atField("file 1", "Name a load file, and how often it repeats.");
  for (const [row, { file, repeats }] of loadFiles().entries()) {
    if (!file) yield atField(`file ${row + 1}`, `Name load file ${row + 1}.`);
    const fault = faultOfRepeats(repeats);
    if (fault) yield atField(`repeats ${row + 1}`, `The repeats of load file ${row + 1} ${fault}.`);
  }
  if (study.loads.scatter === undefined) yield atField("loads.scatter", "Give the scatter of the loads.");
  const { material, material_group, specimens, knee_stress } = study.fatigue;
  if (!material && !material_group && isEmpty(study.material) && !view.ownMaterial)
    yield atField("fatigue.material", "Choose a material.");
  else if (!material) {
    const heated = all.some((entry) => typeOf(entry) === "temperature");
    if (!material_group && !specimens && !(knee_stress && study.fatigue.allowable_damage))
      yield atField("fatigue.material_group", "Choose the material’s group.");
    for (const key of [...OWN_VALUES, ...(heated ? ["material.expansion"] : [])]) {
      const isNeeded = key !== "fatigue.tensile_strength" || !(knee_stress || specimens) || study.fatigue.roughness;
      if (isNeeded && valueAt(key) === undefined) yield atField(key, `Give the material’s ${given.keys[key].label}.`);
    }
  }
  for (const [key, { label }] of Object.entries(given.keys)) {
    const fault = key !== "loads.repeats" && valueAt(key) !== undefined && faultOf(valueAt(key), key);
    if (fault) yield atField(key, `The ${label} ${fault}.`);
  }
  if (!study.name) yield atField("name", "Name the study.");
}
