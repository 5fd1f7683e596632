import { get } from "../lib/api.js";
import { h, link } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { badge, card, figures, paged, renew, slot, table } from "../lib/parts.js";

const DEVICES = {
  Name: (device) => device.name,
  State: ({ revoked, online }) => (revoked ? badge("revoked") : online ? badge("online", "good") : badge("silent", "bad")),
  Kind: ({ kind, charger_state }) => (charger_state ? `${kind}, in state ${charger_state}` : kind),
  Points: ({ points }) => points.map((name, n) => [n > 0 && ", ", link("point", { name }, name)]),
  "Last seen": (device) => format.ago(device.last_seen),
  ">Backlog": (device) => format.duration(device.backlog_s),
  ">Records": (device) => format.number(device.next_sequence),
};

const REFUSED = {
  Time: (refusal) => format.instant(refusal.time),
  Sender: (refusal) => refusal.sender,
  Reason: (refusal) => format.words(refusal.reason),
  Detail: (refusal) => refusal.detail,
};

export default async function ({ every }) {
  const [numbers, refused] = [slot(), slot()];
  const devices = await paged("devices", { limit: 50 }, (items) => table(DEVICES, items, "No device is enrolled."));
  await every(5, async () => {
    const [status, quarantine] = await Promise.all([get("status"), get("quarantine"), devices.refresh()]);
    const counts = ["devices", "records", "flagged", "quarantined", "entries_awaiting_block"];
    renew(numbers, figures(Object.fromEntries(counts.map((name) => [format.title(name), format.number(status[name])]))));
    renew(refused, table(REFUSED, quarantine, "Nothing has been refused."));
  });
  return [h("h1", {}, "Devices"), card(null, numbers), card("Meters and chargers", devices), card("Quarantine", refused)];
}
