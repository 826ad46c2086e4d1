// Keeping the work: undo, the browser's storage, and study.toml itself.
const STORAGE_KEY = `rbdo ${given.digest} ${location.pathname}`;
const versions = [];
let lastField, fileHandle;

function say(text) {
  byId("status").textContent = text;
}

// Letters that are typed into one field are undone together.
function remember(text, field) {
  if (text === versions.at(-1)) return;
  if (field && field === lastField) versions.pop();
  versions.push(text);
  lastField = field;
  say("");
  try {
    localStorage.setItem(STORAGE_KEY, text);
  } catch {
    say("This browser keeps nothing for a local page. Save before you close it.");
  }
}

function show(text) {
  useStudy(parsedToml(text));
  Object.assign(view, { opened: null, picking: null, ownMaterial: false });
  rebuild();
}

function undo() {
  versions.pop();
  show(versions.pop());
}

function restore() {
  let kept = null;
  try {
    kept = localStorage.getItem(STORAGE_KEY);
  } catch {
    // `remember` says so.
  }
  show(given.study);
  if (kept && kept !== versions.at(-1) && opens(kept, "Your earlier work"))
    say("Your earlier work on this page is restored.");
}

// A study of another revision of the part is taken over for this one.
function opens(text, source) {
  const before = studyText();
  try {
    const table = parsedToml(text),
      { part } = parsedToml(given.study);
    if (!isTable(table.part)) throw new SyntaxError("it has no section [part].");
    for (const key of ["file", "solid"]) put(table.part, key, part[key]);
    show(tomlText(table));
    return true;
  } catch (error) {
    show(before);
    say(
      `${source} cannot be opened: ${error instanceof SyntaxError ? error.message : "a key has the wrong form. Run rbdo check on it."}`,
    );
    return false;
  }
}

async function openFile(file) {
  if (file.size > 1e6) say(`${file.name} cannot be opened: a study file may be 1 MB at most.`);
  else if (opens(await file.text(), file.name))
    say(`Opened ${file.name}, for ${study.part.file}. Its keys are kept, but not its comments.`);
}

function download() {
  const address = URL.createObjectURL(new Blob([studyText()], { type: "application/toml" }));
  html("a", { href: address, download: "study.toml" }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
  say("Move the download to this page’s folder, in place of the study.toml there.");
}

async function save() {
  try {
    fileHandle ??= await showSaveFilePicker({ suggestedName: "study.toml", id: "rbdo" });
    const file = await fileHandle.createWritable();
    await file.write(studyText());
    await file.close();
    say(`Saved ${fileHandle.name}. It must lie beside ${study.part.file}.`);
  } catch (error) {
    fileHandle = undefined;
    if (error.name !== "AbortError") download();
  }
}

async function copy() {
  try {
    await navigator.clipboard.writeText(studyText());
    say("Copied. Paste it into study.toml.");
  } catch {
    getSelection().selectAllChildren(byId("toml"));
    say("The text is selected. Copy it with your keyboard.");
  }
}
