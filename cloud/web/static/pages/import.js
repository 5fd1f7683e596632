import { send } from "../lib/api.js";
import { h, link } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { card, facts, field, fields, figures, form, notice, select, soft } from "../lib/parts.js";

const TYPED = ["encoding", "sheet", "time_column", "import_column", "export_column"];
const CHOSEN = {
  date_order: ["dmy", "mdy", "ymd"],
  decimal_mark: ["point", "comma"],
  unit: ["mWh", "Wh", "kWh", "MWh", "W", "kW", "MW"],
  values: ["interval", "register"],
  stamp: ["start", "end"],
};
const flag = (name) => `--${name.replace("_", "-")}`;
const chooser = ([name, values]) => select(flag(name), name, { "": "from the file", ...Object.fromEntries(values.map((value) => [value, value])) });

async function upload({ file, ...options }) {
  const result = await send("POST", "imports", file, { ...options, file_name: file.name });
  const inKwh = (wh) => format.measure(wh, 1e3, "kWh", 3);
  const understood = Object.entries(result.understood).filter(([, value]) => value != null);
  return [
    options.dry_run
      ? notice("warn", "Nothing was stored.")
      : notice("good", "The ledger holds the file's intervals. ", link("point", { name: options.point }, "See them")),
    figures({ Intervals: format.number(result.intervals), "From the grid": inKwh(result.import_wh), "To the grid": inKwh(result.export_wh) }),
    result.warnings.map((warning) => notice("warn", warning)),
    facts(Object.fromEntries(understood.map(([name, value]) => [format.title(name), [value].flat().join(", ")]))),
  ];
}

export default function () {
  const zones = h("datalist", { id: "zones" }, Intl.supportedValuesOf("timeZone").map((value) => h("option", { value })));
  const inputs = [
    fields(
      field("File", "file", { type: "file", required: true }),
      field("Point", "point", { required: true }),
      field("Time zone of the file (--timezone)", "timezone", { list: "zones", placeholder: "the site's" }),
    ),
    h(
      "details",
      {},
      h("summary", {}, "Answers, if a message asks for a flag"),
      fields(Object.entries(CHOSEN).map(chooser), TYPED.map((name) => field(flag(name), name))),
      field("Supersede intervals imported earlier (--replace)", "replace", { type: "checkbox" }),
    ),
    field("Only show what is understood", "dry_run", { type: "checkbox" }),
    zones,
  ];
  return [
    h("h1", {}, "Import a meter file"),
    soft("CSV, xlsx, JSON or NEM12, as a utility or an inverter exports it. It is marked as imported, and importing twice changes nothing."),
    card(null, form("Import", inputs, upload)),
  ];
}
