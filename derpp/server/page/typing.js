// The view in which drawings follow each keystroke.

import { $, draw, el, get, posted, request, save } from "./common.js";

const SAMPLES = [
  "The ferry was guided by an old pilot.",
  "Die Fähre legt im Morgengrauen ab, und wir sind an Bord.",
  "Le vieux pilote a guidé le bateau jusqu'au port.",
  "古い船は夜明けに港を出ました。",
];
const DARKEST = 20; // bits
const text = $("text");
let shown = {};

/** What is typed. The server counts code points, and a text area UTF-16. */
const typed = () => ({
  text: text.value.toWellFormed?.() ?? text.value,
  caret: [...text.value.slice(0, text.selectionStart)].length,
  model: $("model").value,
});

/** A function that brings a part of the page up to date, with one request at a time. */
function following(path, show, fail, wait = () => {}) {
  let asked = null;
  let isBusy = false;
  return async () => {
    if (isBusy) return;
    isBusy = true;
    for (let now = typed(); asked !== JSON.stringify(now); now = typed()) {
      asked = JSON.stringify(now);
      const timer = setTimeout(wait, 400);
      await get(path, posted(now)).then((found) => show(found, now), fail);
      clearTimeout(timer);
    }
    isBusy = false;
  };
}

function showAnalysis(found) {
  shown = found;
  $("type-error").textContent = found.reason ?? "";
  $("type-empty").hidden = found.sentences > 0;
  $("analysis").hidden = !found.sentences;
  const language = found.language?.replace(/./, (letter) => letter.toUpperCase());
  const place = found.sentences > 1 && `Sentence ${found.number} of ${found.sentences}; move the caret to see another.`;
  $("type-status").textContent = [language, place].filter(Boolean).join(" · ");
  for (const name of ["tree", "arcs"]) {
    $(`${name}-part`).hidden = !found[name];
    if (!found[name]) continue;
    draw($(name), found[name], name === "tree" ? found.brackets : "Arcs above the words");
    if (text.selectionStart === text.value.length) $(name).scrollLeft = $(name).scrollWidth;
  }
}

function showFailure(error) {
  $("analysis").hidden = $("type-empty").hidden = true;
  $("type-status").textContent = "";
  $("type-error").textContent = error.message;
}

function showPrediction(found, asked) {
  $("prediction").hidden = !found.model;
  if (!found.model) return;
  $("predictor").textContent = `in bits, under ${found.model}`;
  $("surprisals").replaceChildren(
    ...found.words.map(([word, bits]) => {
      const box = el("span", { className: "word" }, word, el("small", {}, bits?.toFixed(1) ?? "∞"));
      box.style.setProperty("--shade", 0.6 * Math.min((bits ?? DARKEST) / DARKEST, 1));
      return box;
    }),
  );
  const units = (points) => [...asked.text].slice(0, points).join("").length;
  const buttons = found.candidates.map(([word, p]) => {
    const onclick = () => text.value === asked.text && replace(`${word} `, units(found.start), units(asked.caret));
    return el("button", { onclick }, word, el("small", {}, p < 0.01 ? "<1%" : `${Math.round(100 * p)}%`));
  });
  $("candidates").replaceChildren(...(buttons.length ? buttons : ["No word that the model knows begins so."]));
}

function replace(words, start, end) {
  text.setRangeText(words, start, end, "end");
  text.focus();
  text.dispatchEvent(new Event("input"));
}

const analyse = following("typing", showAnalysis, showFailure, () => {
  $("type-status").textContent = "Loading the model. Its very first use takes some seconds.";
});
const predict = following("prediction", showPrediction, () => ($("prediction").hidden = true));

export async function showTyping() {
  await analyse(); // first, so that the drawings never wait for a prediction
  predict();
}

async function saveAll(format, name) {
  try {
    const reply = await request("parse", posted({ text: typed().text, model: $("model").value, format }));
    save(await reply.blob(), name);
  } catch (error) {
    $("type-error").textContent = error.message;
  }
}

for (const event of ["input", "keyup", "click"]) text.addEventListener(event, showTyping);
$("model").addEventListener("change", showTyping);
$("save-tree").onclick = () => save(shown.tree, "tree.svg", "image/svg+xml");
$("save-arcs").onclick = () => save(shown.arcs, "arcs.svg", "image/svg+xml");
$("save-brackets").onclick = () => saveAll("ptb", "text.ptb");
$("save-conllu").onclick = () => saveAll("conllu", "text.conllu");
$("samples").append(...SAMPLES.map((one) => el("button", { onclick: () => replace(one, 0, text.value.length) }, one)));
