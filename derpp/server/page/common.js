// What all views share. Users' text enters the page only as text nodes.

export const $ = (id) => document.getElementById(id);

/** A new element with some properties and children, of which strings are text. */
export function el(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** A count with its noun, as in "1,200 matches". */
export const counted = (count, one, many = `${one}s`) =>
  `${count.toLocaleString("en")} ${count === 1 ? one : many}`;

/** The server's reply. A refusal is thrown as an Error whose message is for the user. */
export async function request(path, options) {
  const reply = await fetch(`api/${path}`, options).catch((error) => {
    if (error.name === "AbortError") throw error;
    throw new Error("The server does not answer. Start `derpp serve` again, and reload this page.");
  });
  if (reply.ok) return reply;
  const refusal = await reply.json().catch(() => ({}));
  throw new Error(refusal.error ?? `The server answered ${reply.status}. Try again in a moment.`);
}

export const get = async (path, options) => (await request(path, options)).json();
export const posted = (fields) => ({ method: "POST", body: JSON.stringify(fields) });

/** Put one of the server's drawings in a figure. */
export function draw(figure, svg, description) {
  const picture = new DOMParser().parseFromString(svg, "image/svg+xml").documentElement;
  picture.setAttribute("aria-label", description);
  figure.replaceChildren(picture);
}

/** Save a string or a Blob as a file. */
export function save(content, name, type = "text/plain") {
  const href = URL.createObjectURL(new Blob([content], { type }));
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Fill a select from pairs of a value and its title. */
export function offer(select, choices, chosen) {
  select.replaceChildren(...choices.map(([value, title]) => el("option", { value }, title)));
  if (choices.some(([value]) => value === chosen)) select.value = chosen;
}

/** Keep a field's value across reloads. */
export function remember(field) {
  const kept = sessionStorage.getItem(field.id);
  const isOffered = !field.options || [...field.options].some((one) => one.value === kept);
  if (kept !== null && isOffered) field.value = kept;
  field.addEventListener("input", () => sessionStorage.setItem(field.id, field.value));
}

/** The state of the view, which lives in the address so that Back and reloading keep it. */
export const state = () => new URLSearchParams(location.search);

/** Go to another state. */
export function go(parameters) {
  history[`?${parameters}` === location.search ? "replaceState" : "pushState"](null, "", `?${parameters}`);
  dispatchEvent(new Event("popstate"));
}
