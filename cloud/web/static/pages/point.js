import { get, url } from "../lib/api.js";
import { asTable, chart } from "../lib/chart.js";
import { h, put } from "../lib/dom.js";
import { STRETCHES, energy } from "../lib/energy.js";
import * as format from "../lib/format.js";
import { action, badge, card, choice, download, figures, paged, renew, row, slot, soft, table } from "../lib/parts.js";

export default async function ({ parameters: { name: point }, every }) {
  const newest = { point, newest_first: true };
  const readings = await paged("readings", { ...newest, limit: 8 }, (items) => table(READINGS, items, "No signed readings."));
  const known = await get("point", { point });
  const corrections = await get("corrections", { point });
  return [
    h("h1", {}, point),
    await live(newest, every),
    await history(point, known.known_until ?? format.now()),
    corrections.length > 0 && card("Corrections", table(CORRECTIONS, corrections.toReversed())),
    card("Signed readings", readings, row(download(url("readings.csv", { point }), "All readings as CSV"))),
  ];
}

function effect({ scale, swap, max_power_w, drops_imports, import_mwh, export_mwh }) {
  if (scale) return `Multiplied by ${scale}`;
  if (swap) return "Import and export change places";
  if (max_power_w) return `Judged by a limit of ${format.power(1000 * max_power_w)}`;
  if (drops_imports) return "Imported files are dropped";
  const given = [import_mwh != null && `${format.kwh(import_mwh, 3)} in`, export_mwh != null && `${format.kwh(export_mwh, 3)} out`];
  return given.filter(Boolean).join(", ") || "A figure is given";
}

const CORRECTIONS = {
  From: (one) => format.dateAndClock(one.start),
  "Up to": (one) => format.dateAndClock(one.end),
  Effect: effect,
  Reason: (one) => [`${one.reason} `, one.withdrawn && badge(`withdrawn: ${one.withdrawal_reason}`, "warn")],
  By: (one) => one.entered_by,
};

const READINGS = {
  Time: (reading) => format.instant(reading.time),
  ">Import register": (reading) => format.kwh(reading.import_mwh, 3),
  ">Export register": (reading) => format.kwh(reading.export_mwh, 3),
  Notes: ({ flags, quality }) => [
    flags.map((flag) => badge(`not billable: ${format.words(flag)}`, "bad")),
    quality.map((bit) => badge(format.words(bit), "warn")),
  ],
  Proof: ({ device_id, sequence }) => h("a", { href: url("proof", { device_id, sequence }), download: true }, `Record ${sequence}`),
};

async function live(newest, every) {
  const [numbers, plot] = [slot(), chart("Power", 170)];
  const element = card("Latest power", numbers, plot);
  await every(2, async () => {
    const { items } = await get("readings", { ...newest, limit: 120 });
    const latest = items[0];
    element.hidden = !latest;
    if (!latest) return;
    const sound = items.filter((reading) => reading.billable && reading.device_id === latest.device_id).reverse();
    put(
      numbers,
      figures({
        Power: format.power(latest.power_mw),
        Voltage: format.measure(latest.voltage_mv, 1e3, "V", 1),
        Frequency: format.measure(latest.frequency_mhz, 1e3, "Hz", 2),
        Read: format.ago(latest.time),
      }),
    );
    plot.show({
      items: sound.map((reading) => ({ ...reading, start: reading.time, end: reading.time })),
      series: [{ name: "Power", value: ({ power_mw }) => (power_mw == null ? null : power_mw / 1e6), line: true }],
      unit: "kW",
      places: 3,
      tick: latest.time - sound[0]?.time < 1800 ? format.second : format.clock,
      when: format.instant,
    });
  });
  return element;
}

async function history(point, latest) {
  const [numbers, plot, values, file] = [slot(), chart("Energy"), slot(), row()];
  let [stretch, end] = ["7 days", latest];
  async function load() {
    const data = await energy(point, stretch, end);
    put(numbers, figures(data.totals), soft(`${format.date(data.query.start)} to ${format.date(end)}. Pale bars are estimated, corrected or partial; grey is missing.`));
    plot.show(data);
    renew(values, asTable(data));
    put(file, download(url("energy.csv", data.query), "This period as CSV"));
  }
  const move = (direction) => () => {
    end = Math.min(end + direction * STRETCHES[stretch].seconds, Math.max(latest, format.now()));
    return load();
  };
  await load();
  const stretches = choice(Object.keys(STRETCHES), stretch, (chosen) => ((stretch = chosen), load()));
  const controls = h("div", { class: "row spread" }, stretches, row(action("Earlier", move(-1)), action("Later", move(1))));
  return card("Energy", controls, numbers, plot, h("details", {}, h("summary", {}, "As a table"), values), file);
}
