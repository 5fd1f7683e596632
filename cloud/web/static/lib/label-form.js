// Asks what a label may show, publishes it, and opens its page.

import { send } from "./api.js";
import { address } from "./dom.js";
import { field, fields, form, row, soft } from "./parts.js";

const LABEL_DETAILS = { plants: "The plants' names", amounts: "kWh and CO₂", period: "The period", grid_mix: "The grid mix" };

export function labelForm(inputs, toLabel) {
  const publish = async (values) => {
    const shows = Object.keys(LABEL_DETAILS).filter((name) => values[name]);
    const label = await send("POST", "labels", { ...toLabel(values), title: values.title, shows });
    location.hash = address("label", { id: label.subject });
  };
  const children = [
    fields(field("Title", "title", { required: true }), inputs),
    soft("Anybody with the code sees the title, the technologies and the share covered. Also show:"),
    row(Object.entries(LABEL_DETAILS).map(([name, text]) => field(text, name, { type: "checkbox" }))),
    soft("Certificates that you hold for those hours are cancelled against them."),
  ];
  return form("Publish", children, publish);
}
