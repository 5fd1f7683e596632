import { get } from "../lib/api.js";
import { h, link } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { card, facts } from "../lib/parts.js";
import { finality } from "./blocks.js";

export default async function ({ parameters }) {
  const block = await get(`blocks/${Number(parameters.index)}`);
  const code = (text) => h("code", {}, text);
  return [
    h("h1", {}, `Block ${format.number(block.index)}`),
    card(
      null,
      facts({
        Cut: format.instant(block.time),
        Entries: format.number(block.entries),
        Seals: [finality(block), " ", block.sealed_by.join(", ")],
        Hash: code(block.hash),
        "Block before": block.index ? link("block", { index: block.index - 1 }, code(block.previous)) : "none",
        "Merkle root": code(block.root),
        "Signed header": code(block.header),
      }),
    ),
  ];
}
