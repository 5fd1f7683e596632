// Chooses the page from the address, and draws what surrounds it.

import { get } from "./lib/api.js";
import { address, h, link, put } from "./lib/dom.js";
import { useZone } from "./lib/format.js";
import { notice, report } from "./lib/parts.js";

const CUSTOMERS = ["operator", "member"];

// Each is a module in pages/. `roles` only spares people a refusal: the API decides who sees what.
const PAGES = {
  points: { menu: "Energy", roles: CUSTOMERS },
  point: { under: "points", roles: CUSTOMERS },
  origin: { menu: "Origin", roles: CUSTOMERS },
  certificates: { under: "origin", roles: CUSTOMERS },
  label: {},
  charging: { menu: "Charging", roles: CUSTOMERS },
  sessions: { under: "charging", roles: CUSTOMERS },
  book: { under: "charging", roles: CUSTOMERS },
  community: { menu: "Community", roles: CUSTOMERS },
  statement: { under: "community", roles: CUSTOMERS },
  substations: { menu: "Substations", roles: ["operator", "dispatcher"] },
  devices: { menu: "Devices", roles: ["operator"] },
  quality: { menu: "Quality", roles: ["operator"] },
  import: { menu: "Import", roles: ["operator"] },
  blocks: { menu: "Ledger" },
  block: { under: "blocks" },
  verify: { menu: "Verify" },
  account: {},
};

const main = document.querySelector("main");
let visit = null;

function surround(session, current) {
  const role = session.account?.role;
  const open = Object.entries(PAGES).filter(([, page]) => page.menu && (page.roles?.includes(role) ?? true));
  const name = current || (role ? open[0][0] : "points");
  const marked = PAGES[name]?.under ?? name;
  put(
    document.querySelector("nav"),
    open.map(([key, page]) => h("a", { href: address(key), "aria-current": key === marked && "page" }, page.menu)),
  );
  put(document.getElementById("who"), link("account", {}, session.account?.name ?? "Sign in"));
  put(document.querySelector("footer"), `Times are in ${session.timezone}.`);
  document.getElementById("simulated").hidden = !session.simulated;
  return name;
}

// Does some work now, and again after each pause for as long as the page is the one shown.
async function repeat(mine, pauseSeconds, work) {
  await work();
  (async () => {
    while (await new Promise((wake) => setTimeout(() => wake(visit === mine), pauseSeconds * 1000))) {
      if (!document.hidden) await work().then(() => report(null), report);
    }
  })();
}

async function render(mine) {
  const [path, query] = location.hash.replace(/^#\/?/, "").split("?");
  const session = await get("session");
  if (visit !== mine) return null;
  useZone(session.timezone);
  const name = surround(session, path);
  if (!Object.hasOwn(PAGES, name)) throw new Error("There is no such page.");
  const module = await import(`./pages/${PAGES[name].roles && !session.account ? "account" : name}.js`);
  return module.default({
    session,
    parameters: Object.fromEntries(new URLSearchParams(query)),
    every: (seconds, work) => repeat(mine, seconds, work),
    reload: show,
  });
}

async function show() {
  const first = visit === null;
  const mine = (visit = {});
  main.ariaBusy = "true";
  report(null);
  const content = await render(mine).catch((error) => [h("h1", {}, "That did not work"), notice("bad", error.message)]);
  if (visit !== mine) return;
  put(main, content);
  main.ariaBusy = "false";
  document.title = `${main.querySelector("h1").textContent} · GTIME`;
  if (!first) main.focus({ preventScroll: true });
}

document.getElementById("skip").addEventListener("click", () => main.focus());
addEventListener("hashchange", () => (scrollTo(0, 0), show()));
show();
