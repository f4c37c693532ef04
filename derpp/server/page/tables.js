// The views of matches, clauses and complexity.

import { $, counted, el, get, go, offer, request, save, state } from "./common.js";
import { concordance, table } from "./rows.js";

const EXAMPLES = [
  ["Noun phrases with a prepositional phrase", "NP < PP"],
  ["Subordinate clauses, by their first word", "SBAR <<, (__=first !< __)"],
  ["Verbs and their objects", "{upos:VERB}=verb >obj {}=object"],
  ["Passives", "{}=verb >nsubj:pass {}=patient ?>obl:agent {}=agent"],
  ["Adjectives of a noun", "{upos:NOUN}=noun >amod {}=adjective"],
];
const NOTHING = {
  search: "Nothing matches. Loosen the pattern, or start from an example.",
  clauses: "There are no verbs in this corpus. Load another.",
};
let asking = null; // the AbortController of the latest request
let shown = null; // the page on the screen

/** The state as the server takes it, without the page. */
function question() {
  const asked = new URLSearchParams({ kind: state().get("view"), pattern: state().get("pattern") ?? "" });
  for (const title of state().getAll("by")) asked.append("by", title);
  return asked;
}

/** Go to the present state with some values changed. The page starts again, unless it is one of them. */
function change(values) {
  const next = state();
  for (const name of ["page", "open", ...Object.keys(values)]) next.delete(name);
  for (const [name, value] of Object.entries(values)) {
    for (const one of [value].flat()) if (one) next.append(name, one);
  }
  go(next);
}

export async function showTable(view, { corpus, loading }) {
  asking?.abort();
  $("no-corpus").hidden = Boolean(corpus);
  $("asking").hidden = !corpus;
  $("no-corpus-text").textContent = loading
    ? "The corpus is being loaded. This view opens when it is ready."
    : "There is no corpus yet. Drop some files or a folder on this page.";
  if (!corpus) return;

  const pattern = state().get("pattern") ?? "";
  $("search").hidden = $("examples").hidden = view !== "search";
  $("pattern").value = pattern || (sessionStorage.getItem("draft") ?? "");
  $("table-error").textContent = $("table-status").textContent = "";
  $("pattern").ariaInvalid = null;
  if (shown?.view !== view) $("answer").hidden = true;
  if (view === "search" && !pattern) {
    $("answer").hidden = $("examples").open = true;
    return;
  }
  const { signal } = (asking = new AbortController());
  const timer = setTimeout(() => ($("table-status").textContent = "Working. A large corpus takes some seconds."), 300);
  $("answer").ariaBusy = "true";
  try {
    const found = await get(`table?${question()}&page=${Number(state().get("page")) || 1}`, { signal });
    showPage((shown = { ...found, view }));
  } catch (error) {
    if (!signal.aborted) fail(view, error);
  } finally {
    clearTimeout(timer);
    if (!signal.aborted) $("table-status").textContent = "";
  }
}

function fail(view, error) {
  const isCounted = state().has("by") && error.message.includes("--by");
  const undo = el("button", { onclick: () => change({ by: [] }) }, "Show it without counting");
  $("answer").hidden = true;
  $("table-error").replaceChildren(error.message, ...(isCounted ? ["\n", undo] : []));
  if (view === "search") $("pattern").ariaInvalid = "true";
}

function showPage(page) {
  const { view, first, total, rows } = page;
  const by = state().getAll("by");
  const isCounts = by.length > 0 && view !== "complexity";
  const noun = isCounts || view === "complexity" ? ["row"] : view === "search" ? ["match", "matches"] : ["clause"];
  $("answer").hidden = false;
  $("answer").ariaBusy = null;
  $("examples").open = !total;
  $("total").textContent = counted(total, ...noun);
  $("by-title").textContent = view === "complexity" ? "A row for each" : "Count by";
  const choices = page.choices.map((title) => [title, title]);
  if (view === "complexity") offer($("by"), choices, by[0] ?? "file");
  else offer($("by"), [["", "nothing"], ...choices], by[0]);
  offer($("and"), [["", "nothing else"], ...choices.filter(([title]) => title !== by[0])], by[1]);
  $("and-part").hidden = !by.length;
  $("table-notes").replaceChildren(...page.notes.map((note) => el("li", {}, note)));
  const lines = view === "search" && !isCounts ? concordance(page) : [table(page, isCounts ? by.length : null)];
  $("rows").replaceChildren(...(total ? lines : [el("p", { className: "empty" }, NOTHING[view] ?? "")]));
  $("pages").hidden = total === rows.length;
  $("range").textContent = `${(first + 1).toLocaleString("en")} to ${(first + rows.length).toLocaleString("en")}`;
  $("previous").ariaDisabled = first === 0;
  $("next").ariaDisabled = first + rows.length >= total;
  $("command").textContent = page.command;
  $("copy").textContent = "Copy";
}

function search(pattern) {
  sessionStorage.removeItem("draft");
  change({ pattern, by: [] });
}

$("pattern").oninput = () => sessionStorage.setItem("draft", $("pattern").value);
$("search").onsubmit = (event) => {
  event.preventDefault();
  search($("pattern").value.trim());
};
$("by").onchange = $("and").onchange = () => change({ by: $("by").value ? [$("by").value, $("and").value] : [] });
for (const [id, step] of [["previous", 0], ["next", 2]]) {
  $(id).onclick = () => $(id).ariaDisabled === "true" || change({ page: shown.first / shown.size + step });
}
$("download").onclick = async () => {
  $("table-status").textContent = "Writing the table…";
  try {
    save(await (await request(`table.csv?${question()}`)).blob(), `${state().get("view")}.csv`, "text/csv");
  } catch (error) {
    $("table-error").textContent = error.message;
  }
  $("table-status").textContent = "";
};
$("copy").onclick = async () => {
  getSelection().selectAllChildren($("command"));
  const isCopied = await navigator.clipboard?.writeText(shown.command).then(() => true, () => false);
  $("copy").textContent = isCopied ? "Copied" : "Press Ctrl-C";
};
for (const [title, pattern] of EXAMPLES) {
  const button = el("button", { onclick: () => (search(pattern), $("pattern").focus()) }, el("code", {}, pattern));
  $("example-list").append(el("dt", {}, title), el("dd", {}, button));
}
