import { get } from "../lib/api.js";
import { chart } from "../lib/chart.js";
import { address, h, link, put } from "../lib/dom.js";
import { energy } from "../lib/energy.js";
import * as format from "../lib/format.js";
import { card, figures, notice, paged, slot, soft } from "../lib/parts.js";

const AT_ONCE = 8;

export default async function ({ session, parameters, every }) {
  const isOperator = session.account.role === "operator";
  const tiles = new Map();

  // A tile is kept, and its chart fetched once a minute, however often its power changes.
  async function tile({ name, latest, known_until }) {
    if (!tiles.has(name)) {
      const parts = { numbers: slot(), plot: chart(`Energy at ${name}`, 150), age: soft() };
      tiles.set(name, { ...parts, element: card(link("point", { name }, name), parts.numbers, parts.plot, parts.age) });
    }
    const kept = tiles.get(name);
    const end = Math.ceil((known_until ?? format.now()) / 60) * 60;
    if (kept.end !== end) Object.assign(kept, { end, data: await energy(name, "24 hours", end) });
    kept.plot.show(kept.data);
    put(kept.numbers, figures({ Power: format.power(latest?.power_mw), ...kept.data.totals }));
    put(kept.age, known_until ? `The 24 hours up to ${format.minute(known_until)}` : "No readings yet");
    return kept.element;
  }

  const none = isOperator ? "No points. Enrol a device or import a file." : "No points are yours yet. Ask the operator.";
  const list = await paged("points", { named: parameters.named, limit: AT_ONCE }, async (points) =>
    points.length ? h("div", { class: "grid" }, await Promise.all(points.map(tile))) : soft(none),
  );
  const alerts = slot();
  await every(5, async () => {
    await list.refresh();
    const firing = isOperator ? (await get("alerts", { limit: 5 })).items : [];
    alerts.hidden = !firing.length;
    put(alerts, firing.map((alert) => notice("bad", `${format.title(alert.name)} (${alert.subject}): ${alert.detail}.`)));
  });
  const search = h("input", {
    type: "search",
    placeholder: "Find a point",
    "aria-label": "Find a point",
    value: parameters.named,
    onchange: () => (location.hash = address("points", { named: search.value })),
  });
  return [h("div", { class: "row spread" }, h("h1", {}, "Energy"), isOperator && h("div", {}, search)), alerts, list];
}
