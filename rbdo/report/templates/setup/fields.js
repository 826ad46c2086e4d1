// The controls of the form. All text goes into the page as text nodes, never as HTML.
const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== undefined && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const hint = (...text) => html("p", { class: "hint" }, ...text);
const row = (label, ...controls) =>
  html("div", { class: "row" }, html("span", {}, label), html("div", {}, ...controls));
const capital = (text) => text[0].toUpperCase() + text.slice(1);

// `field` names a control for screen readers, and lets it keep the focus when the form is built again.
const named = (field) => ({ "data-field": field, "aria-label": field.replace(/^\w+\./, "").replaceAll("_", " ") });
const fieldNamed = (field) => document.querySelector(`[data-field="${CSS.escape(field)}"]`);

// An action that may change which controls there are.
const rebuilding = (action) => (event) => {
  action(event.target);
  rebuild();
};

const button = (field, text, action, attributes) =>
  html("button", { type: "button", "data-field": field, onclick: rebuilding(action), ...attributes }, text);

function checkbox(field, text, checked, action) {
  const box = html("input", {
    type: "checkbox",
    "data-field": field,
    checked,
    onchange: rebuilding((input) => action(input.checked)),
  });
  return html("label", { class: "check" }, box, text);
}

// An option is a value and its text, or the title of a group and its options.
function choice(field, options, chosen, action) {
  const option = ([value, text]) =>
    Array.isArray(text)
      ? html("optgroup", { label: value }, text.map(option))
      : html("option", { value, selected: value === chosen }, text);
  return html(
    "select",
    { ...named(field), onchange: rebuilding((select) => action(select.value)) },
    options.map(option),
  );
}

function textField(field, value, write, attributes) {
  const oninput = ({ target }) => {
    write(target.value.trim(), target);
    changed(field);
  };
  return html("input", {
    type: "text",
    value: value ?? "",
    spellcheck: "false",
    autocomplete: "off",
    oninput,
    ...named(field),
    ...attributes,
  });
}

// A bare number is in `unit`. Anything else, such as "0.5 in", is written as it was typed.
function parsedNumber(typed, unit) {
  const text = typed.replace("−", "-");
  if (!NUMBER.test(text) || !Number.isFinite(Number(text))) return text;
  return unit ? `${text} ${unit}` : Number(text);
}

function numberField(field, value, unit, write, attributes) {
  const bare = unit && String(value).endsWith(` ${unit}`) ? value.slice(0, -unit.length - 1) : value;
  // The unit beside the field would mislead if the text has its own.
  const showUnit = (text) => (label.style.visibility = NUMBER_AND_UNIT.test(text ?? "") ? "hidden" : "");
  const label = html("span", { class: "unit" }, unit);
  showUnit(bare);
  const input = textField(
    field,
    bare,
    (text) => {
      showUnit(text);
      write(text ? parsedNumber(text, unit) : undefined);
    },
    attributes,
  );
  return [input, unit && label];
}

// Spaces may group the thousands of a count. A point that may do so too stays text, which rbdo refuses.
function countField(field, value, write, attributes) {
  const parsed = (text) =>
    POINT_OR_THOUSANDS.test(text) ? text : parsedNumber(SPACED.test(text) ? text.replace(/\s/g, "") : text);
  return textField(field, value, (text) => write(parsed(text)), attributes);
}

function vectorField(field, table, key, { optional } = {}) {
  const inputs = [..."xyz"].map((axis, k) => {
    const write = (value) => {
      const vector = Object.assign(["", "", ""], table[key], { [k]: value ?? "" });
      put(table, key, optional && vector.every((each) => each === "") ? undefined : vector);
    };
    return numberField(`${field} ${axis}`, table[key]?.[k], "", write, { placeholder: axis });
  });
  return html("div", { class: "vector" }, inputs);
}

// The name changes with each letter, unless it is empty or taken.
function nameField(field, table, value, rename) {
  const onblur = ({ target }) => {
    target.value = nameIn(table, value) ?? "";
    target.setCustomValidity("");
  };
  const write = (text, input) => {
    const name = asName(text),
      isFree = name && !(name in table && table[name] !== value);
    input.setCustomValidity(isFree ? "" : "This name is empty or taken.");
    if (isFree) rename(name);
  };
  return textField(field, nameIn(table, value), write, { onblur, maxlength: 60 });
}
