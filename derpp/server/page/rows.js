// A page of rows as elements: a table, with a chart if it has counts; or a concordance.

import { draw, el, get, save, state } from "./common.js";

const IN_LINE = ["id", "left", "text", "right", "start", "end"];
const NUMBER = /^(-?\d+(\.\d+)?)?$/;

/** A table. If `counts` is the number of a column, a bar shows each value in it. */
export function table({ titles, rows, largest }, counts) {
  const classes = titles.map((_, at) => (rows.every((row) => NUMBER.test(row[at])) ? "number" : ""));
  const head = el("tr", {}, ...titles.map((title, at) => el("th", { scope: "col", className: classes[at] }, title)));
  const body = rows.map((row) => {
    const cells = row.map((cell, at) => el("td", { className: classes[at] }, el("span", { dir: "auto" }, cell)));
    if (counts !== null) {
      const bar = el("div", {});
      bar.style.width = `${(100 * row[counts]) / largest}%`;
      cells.push(el("td", { className: "chart", ariaHidden: "true" }, bar));
    }
    return el("tr", {}, ...cells);
  });
  if (counts !== null) head.append(el("th", { ariaHidden: "true" }));
  return el("table", {}, el("thead", {}, head), el("tbody", {}, ...body));
}

/** A line for each match, which opens into its drawing. The address says which are open. */
export function concordance({ titles, rows, first }) {
  return rows.map((row, at) => {
    const cell = (title) => row[titles.indexOf(title)];
    const number = String(first + at);
    const summary = el(
      "summary",
      {},
      el("span", { className: "quiet" }, cell("id")),
      el("span", { className: "left" }, cell("left")),
      el("span", {}, el("mark", {}, cell("text")), " ", cell("right")),
    );
    const line = el("details", { open: state().getAll("open").includes(number) }, summary);
    line.ontoggle = () => {
      if (!line.isConnected) return;
      const next = state();
      next.delete("open", number);
      if (line.open) next.append("open", number);
      history.replaceState(null, "", `?${next}`);
      if (line.open && line.children.length === 1) describe(line, number, titles, row);
    };
    return line;
  });
}

async function describe(line, match, titles, row) {
  const facts = titles.flatMap((title, at) =>
    row[at] && !IN_LINE.includes(title) ? [el("div", {}, el("dt", {}, title), el("dd", {}, row[at]))] : [],
  );
  const above = el("div", { className: "row" }, el("dl", {}, ...facts));
  const figure = el("figure", { tabIndex: 0 }, "Drawing…");
  line.append(above, figure);
  try {
    const { svg } = await get(`drawing?${new URLSearchParams({ pattern: state().get("pattern"), match })}`);
    draw(figure, svg, "The sentence, with the match shaded");
    above.append(el("button", { onclick: () => save(svg, "match.svg", "image/svg+xml") }, "Save SVG"));
    const shade = figure.querySelector("rect[fill-opacity]");
    figure.scrollLeft = Number(shade?.getAttribute("x")) - figure.clientWidth / 3;
  } catch (error) {
    figure.replaceChildren(el("p", { className: "error" }, error.message));
  }
}
