// The pieces that pages are made of.

import { get } from "./api.js";
import { h, put } from "./dom.js";

export const soft = (...children) => h("p", { class: "soft" }, children);
export const row = (...children) => h("div", { class: "row" }, children);
export const badge = (text, mood = "") => h("span", { class: `badge ${mood}` }, text);
export const notice = (mood, ...children) => h("p", { class: `notice ${mood}` }, children);
// The server marks a command with backticks.
export const withCode = (text) => text.split("`").map((part, n) => (n % 2 ? h("code", {}, part) : part));
export const slot = () => h("div", { class: "stack" });
export const download = (href, text) => h("a", { class: "button", href, download: true }, text);

export const card = (heading, ...children) =>
  h("section", { class: "card" }, heading && h("h2", {}, heading), children);

const pairs = (values) => Object.entries(values).map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]);
export const facts = (values) => h("dl", { class: "facts" }, pairs(values));
export const figures = (values) => h("dl", { class: "figures" }, pairs(values).map((pair) => h("div", {}, pair)));

// `columns` maps each heading to its cell's maker. A heading that starts with ">" is set right.
export function table(columns, items, whenEmpty = "Nothing yet.") {
  if (!items.length) return soft(whenEmpty);
  const cells = (tag, make) =>
    Object.entries(columns).map(([heading, cell]) =>
      h(tag, { class: heading.startsWith(">") && "number" }, make(heading.replace(/^>/, ""), cell)),
    );
  const head = h("thead", {}, h("tr", {}, cells("th", (heading) => heading)));
  const body = h("tbody", {}, items.map((item) => h("tr", {}, cells("td", (_, cell) => cell(item)))));
  return h("div", { class: "scroll" }, h("table", {}, head, body));
}

// Shows new content, unless that would take the keyboard's focus away.
export function renew(element, ...children) {
  if (!element.contains(document.activeElement)) put(element, children);
}

// One page of a list at a time. Its `refresh` loads the same page again.
export async function paged(path, parameters, draw) {
  const cursors = [null];
  const list = slot();
  let next = null;
  const refresh = async (show = renew) => {
    const page = await get(path, { ...parameters, after: cursors.at(-1) });
    next = page.next;
    show(list, await draw(page.items));
    back.hidden = cursors.length === 1;
    onward.hidden = next === null;
  };
  const back = action("Previous", () => (cursors.pop(), refresh(put)));
  const onward = action("Next", () => (cursors.push(next), refresh(put)));
  await refresh();
  return Object.assign(put(slot(), list, row(back, onward)), { refresh });
}

export function report(error) {
  const banner = document.getElementById("trouble");
  banner.hidden = !error;
  banner.textContent = error?.message ?? "";
}

// Does one thing at a time, so that a double click acts once.
function once(button, act, onError) {
  return async (event) => {
    event.preventDefault();
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true";
    await Promise.resolve().then(act).catch(onError);
    button.ariaDisabled = null;
  };
}

export function action(text, act) {
  const button = h("button", { type: "button" }, text);
  button.addEventListener("click", once(button, act, report));
  return button;
}

export function choice(names, chosen, choose) {
  const mark = (name) => buttons.forEach((button) => (button.ariaPressed = button.textContent === name));
  const buttons = names.map((name) => action(name, () => (mark(name), choose(name))));
  mark(chosen);
  return row(buttons);
}

export function field(label, name, attributes = {}) {
  const input = h("input", { name, ...attributes });
  return h("label", {}, attributes.type === "checkbox" ? [input, label] : [label, input]);
}

// `options` maps values to what is shown for them.
export function select(label, name, options, chosen) {
  const items = Object.entries(options).map(([value, text]) => h("option", { value, selected: value === chosen }, text));
  return h("label", {}, label, h("select", { name }, items));
}

export const fields = (...children) => h("div", { class: "fields" }, children);

// `submit` gets the fields' values, and may return something to show.
export function form(verb, children, submit) {
  const button = h("button", { type: "submit" }, verb);
  const outcome = h("div", { class: "stack", role: "status" });
  const element = h("form", {}, children, button, outcome);
  const act = async () => put(outcome, await submit(Object.fromEntries(new FormData(element))));
  element.addEventListener("submit", once(button, act, (error) => put(outcome, notice("bad", error.message))));
  return element;
}
