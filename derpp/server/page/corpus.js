// The view that loads a corpus. The server holds it, so a reload loses nothing.

import { $, counted, el, get, go, posted, request } from "./common.js";

const POLL = 250; // milliseconds
let sending = null; // the AbortController of an upload
let timer = null;
let last = "";
let changed = () => {};

/** Call a function with the corpus's status, now and whenever the corpus or its loading changes. */
export function watchCorpus(listener) {
  changed = listener;
  return update();
}

async function update(options) {
  clearTimeout(timer);
  try {
    const status = await get("corpus", options);
    if (!sending) show(status);
    if (status.loading) timer = setTimeout(update, POLL);
    if (last !== (last = `${status.corpus?.id} ${status.loading?.id}`)) changed(status);
  } catch (error) {
    fail(error);
  }
}

function show({ corpus, loading, error, names }) {
  const advice = "Choose other files, or change the options and load them again.";
  $("corpus-error").textContent = error ? `${error}\n\n${advice}` : "";
  $("reload").hidden = !names.length;
  $("loading").hidden = !loading;
  if (loading) {
    const file = loading.files > 1 ? `, in file ${loading.begun} of ${loading.files}` : "";
    const words = loading.sentences ? `${counted(loading.sentences, "sentence")} so far${file}` : "Reading…";
    progress(words, loading.files > 1 ? (loading.begun - 0.5) / loading.files : null);
  }
  $("loaded").textContent = loading ? "Loading…" : corpus ? counted(corpus.sentences, "sentence") : "";
  $("summary").hidden = !corpus;
  if (!corpus) return;
  const size = `${counted(corpus.sentences, "sentence")} from ${counted(corpus.files, "file")}`;
  $("summary-title").textContent = `${loading || error ? "Still loaded" : "Loaded"}: ${size}`;
  $("summary-names").textContent = corpus.names.slice(0, 20).join(", ") + (corpus.names.length > 20 ? ", …" : "");
  for (const [id, lines] of [["passed", corpus.passed_over], ["notes", corpus.notes]]) {
    $(`${id}-part`).hidden = !lines.length;
    $(id).replaceChildren(...lines.map((line) => el("li", {}, line)));
  }
}

function progress(words, share) {
  $("loading").hidden = false;
  $("progress-text").textContent = words;
  if (share === null) $("progress").removeAttribute("value");
  else $("progress").value = share;
}

function fail(error) {
  $("loading").hidden = true;
  $("corpus-error").textContent = error.name === "AbortError" ? "" : error.message;
}

const load = (upload) => update(posted({ upload, model: $("corpus-model").value, text: $("column").value }));

/** Send pairs of a name and a File, and load them. Hidden files stay where they are. */
async function send(found) {
  sending?.abort();
  const own = (sending = new AbortController());
  $("corpus-error").textContent = "";
  try {
    const files = (await found).filter(([name]) => !name.includes("/."));
    if (!files.length) throw new Error("There are no files in that. Choose others.");
    const { id } = await get("uploads", { method: "POST" });
    for (const [at, [name, body]] of files.entries()) {
      progress(`Sending file ${at + 1} of ${files.length}`, at / files.length);
      await request(`uploads/${id}?${new URLSearchParams({ name })}`, { method: "PUT", body, signal: own.signal });
    }
    sending = null;
    await load(id);
  } catch (error) {
    if (sending !== own) return;
    sending = null;
    fail(error);
  }
}

/** The files in a dropped file or folder. */
async function filesIn(entry) {
  if (entry.isFile) return [[entry.fullPath.slice(1), await new Promise((...settle) => entry.file(...settle))]];
  const reader = entry.createReader();
  const found = [];
  for (let some; (some = await new Promise((...settle) => reader.readEntries(...settle))).length; ) {
    for (const below of some) if (!below.name.startsWith(".")) found.push(await filesIn(below));
  }
  return found.flat();
}

for (const id of ["files", "folder"]) {
  $(`choose-${id}`).onclick = () => $(id).click();
  $(id).onchange = () => {
    send([...$(id).files].map((file) => [file.webkitRelativePath || file.name, file]));
    $(id).value = "";
  };
}
$("options").onsubmit = (event) => {
  event.preventDefault();
  if (!$("reload").hidden) load(null);
};
$("cancel").onclick = () => {
  sending?.abort();
  update({ method: "DELETE" });
  $("choose-files").focus();
};

const hasFiles = (event) => event.dataTransfer.types.includes("Files");
addEventListener("dragover", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.add("dragging");
});
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.remove("dragging");
  const each = [...event.dataTransfer.items]
    .filter((item) => item.kind === "file")
    .map((item) => [item.webkitGetAsEntry(), item.getAsFile()])
    .map(([entry, file]) => (entry ? filesIn(entry) : [[file.name, file]]));
  go("view=corpus");
  send(Promise.all(each).then((lists) => lists.flat()));
});
addEventListener("focus", () => update()); // another tab may have loaded a corpus
