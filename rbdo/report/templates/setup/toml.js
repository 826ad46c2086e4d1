// Reading and writing TOML. A table has no prototype, so that "__proto__" is a key like any other.
const newTable = (keys) => Object.assign(Object.create(null), keys);
const isTable = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
const isEmpty = (value) => typeof value === "object" && !Object.keys(value).length;
const WIDEST_LINE = 120;

function quoted(text) {
  const escaped = (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(text.replace(/\p{Surrogate}/gu, "\ufffd")).replace(/[\x7f-\x9f\u2028\u2029]/g, escaped);
}

const tomlKey = (key) => (/^[\w-]+$/.test(key) ? key : quoted(key));

function tomlValue(value) {
  if (typeof value === "string") return quoted(value);
  if (Array.isArray(value)) return `[${value.map(tomlValue).join(", ")}]`;
  if (isTable(value))
    return `{ ${Object.keys(value)
      .map((key) => `${tomlKey(key)} = ${tomlValue(value[key])}`)
      .join(", ")} }`;
  return Math.abs(value) >= 2 ** 53 ? value.toExponential() : String(value);
}

function tomlLine(key, value) {
  const line = `${tomlKey(key)} = ${tomlValue(value)}`;
  if (line.length <= WIDEST_LINE || !Array.isArray(value) || value.length < 2) return line;
  return [`${tomlKey(key)} = [`, ...value.map((each) => `  ${tomlValue(each)},`), "]"].join("\n");
}

// The tables at the top get a heading, and so do those of [part]. All others are written in line.
function tomlText(table, path = []) {
  const filled = Object.entries(table).filter(([, value]) => !isEmpty(value));
  const isSection = ([, value]) => isTable(value) && ["", "part"].includes(path.join());
  const lines = filled.filter((each) => !isSection(each)).map((each) => tomlLine(...each));
  if (lines.length && path.length) lines.unshift(`\n[${path.map(tomlKey).join(".")}]`);
  const sections = filled.filter(isSection).map(([key, value]) => tomlText(value, [...path, key]));
  return [...lines, ...sections].filter(Boolean).join("\n");
}

// It reads all of TOML but dates and numbers that are not finite or not decimal, which no study holds.
function parsedToml(source) {
  const text = source.replace(/^\ufeff/, "").replaceAll("\r\n", "\n");
  let at = 0;
  const fail = (problem) => {
    throw new SyntaxError(`line ${text.slice(0, at).split("\n").length}: ${problem}`);
  };
  const take = (pattern) => {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) at = pattern.lastIndex;
    return match;
  };
  const need = (pattern, what) => take(pattern) ?? fail(`${what} is expected here.`);
  const skip = () => take(/(\s|#[^\n]*)*/y);

  function unescaped(body) {
    return body.replace(/\\(u[\da-fA-F]{4}|U[\da-fA-F]{8}|[ \t]*\n\s*|[^])/g, (_, code) => {
      if (code.includes("\n")) return "";
      if (code.length > 1) return String.fromCodePoint(parseInt(code.slice(1), 16));
      return (
        { b: "\b", t: "\t", n: "\n", f: "\f", r: "\r", '"': '"', "\\": "\\" }[code] ??
        fail("Windows paths need single quotes.")
      );
    });
  }

  function string() {
    const basic = take(/"""\n?((?:[^\\]|\\[^])*?"{0,2})"""/y) ?? take(/"((?:[^"\\\n]|\\.)*)"/y);
    return basic ? unescaped(basic[1]) : (take(/'''\n?([^]*?'{0,2})'''/y) ?? take(/'([^'\n]*)'/y))?.[1];
  }

  function dottedKey() {
    const keys = [];
    do {
      take(/[ \t]*/y);
      keys.push(string() ?? need(/[\w-]+/y, "a key")[0]);
    } while (take(/[ \t]*\./y));
    return keys;
  }

  function tableAt(table, keys) {
    return keys.reduce((outer, key) => {
      const inner = Array.isArray(outer[key]) ? outer[key].at(-1) : (outer[key] ??= newTable());
      return isTable(inner) ? inner : fail(`${key} is no table.`);
    }, table);
  }

  function pair(table) {
    const keys = dottedKey(),
      last = keys.pop(),
      place = tableAt(table, keys);
    if (last in place) fail(`${last} is given twice.`);
    need(/[ \t]*=[ \t]*/y, '"="');
    place[last] = value();
  }

  function items(closing, read) {
    for (skip(); !take(closing); skip()) {
      read();
      skip();
      if (!take(/,/y)) return need(closing, "a comma or a closing bracket");
    }
  }

  function value() {
    const list = [],
      table = newTable();
    if (take(/\[/y)) return (items(/\]/y, () => list.push(value())), list);
    if (take(/\{/y)) return (items(/\}/y, () => pair(table)), table);
    if (take(/true/y)) return true;
    if (take(/false/y)) return false;
    return string() ?? Number(need(/[-+]?\d[\d_]*(\.\d[\d_]*)?([eE][-+]?\d+)?/y, "a value")[0].replaceAll("_", ""));
  }

  const root = newTable();
  let section = root;
  for (skip(); at < text.length; skip()) {
    const heading = take(/\[\[?/y);
    if (heading) {
      const keys = dottedKey();
      need(heading[0] === "[" ? /[ \t]*\]/y : /[ \t]*\]\]/y, "a closing bracket");
      if (heading[0] === "[[") (tableAt(root, keys.slice(0, -1))[keys.at(-1)] ??= []).push(newTable());
      section = tableAt(root, keys);
    } else pair(section);
    need(/[ \t]*(#[^\n]*)?(\n|$)/y, "the end of the line");
  }
  return root;
}
