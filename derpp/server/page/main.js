// Shows the view that the address names.

import { $, get, go, offer, remember, state } from "./common.js";
import { watchCorpus } from "./corpus.js";
import { showTable } from "./tables.js";
import { showTyping } from "./typing.js";

const SECTIONS = { type: "type", corpus: "corpus", search: "tables", clauses: "tables", complexity: "tables" };
const links = document.querySelectorAll("a[data-view]");
let status = null; // of the corpus

function show() {
  const view = Object.hasOwn(SECTIONS, state().get("view")) ? state().get("view") : "type";
  sessionStorage.setItem(`last ${view}`, location.search || "?view=type");
  for (const section of document.querySelectorAll("section")) section.hidden = section.id !== SECTIONS[view];
  for (const link of links) {
    link.search = sessionStorage.getItem(`last ${link.dataset.view}`) ?? link.search;
    link.ariaCurrent = link.dataset.view === view ? "page" : null;
  }
  document.title = `${document.querySelector("nav [aria-current]").textContent} · derpp`;
  if (view === "type") showTyping();
  if (SECTIONS[view] === "tables" && status) showTable(view, status);
}

for (const link of links) {
  link.addEventListener("click", (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(new URLSearchParams(link.search));
    ({ type: $("text"), search: $("pattern"), corpus: $("choose-files") })[link.dataset.view]?.focus();
  });
}

addEventListener("popstate", show);
remember($("text"));
remember($("column"));
show();
$("text").focus();
$("text").selectionStart = $("text").value.length;

const served = await get("models").catch(() => ({ models: [] }));
const choices = served.models.filter((name) => name !== served.default).map((name) => [name, name]);
for (const select of [$("model"), $("corpus-model")]) {
  offer(select, [["", served.default ?? "by language"], ...choices]);
  remember(select);
}
show();
watchCorpus((now) => {
  status = now;
  if (!$("tables").hidden) show();
});
