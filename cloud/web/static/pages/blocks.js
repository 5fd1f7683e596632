import { url } from "../lib/api.js";
import { h, link } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { badge, card, download, paged, row, soft, table } from "../lib/parts.js";

export function finality({ final, sealed_by, quorum }) {
  if (!quorum && !sealed_by.length) return badge("no miners");
  return final ? badge("final", "good") : badge(`${sealed_by.length} of ${quorum} seals`, "warn");
}

const BLOCKS = {
  Block: ({ index }) => link("block", { index }, `Block ${format.number(index)}`),
  Seals: finality,
  Cut: (block) => format.instant(block.time),
  ">Entries": (block) => format.number(block.entries),
  Hash: (block) => h("code", {}, `${block.hash.slice(0, 16)}…`),
};

export default async function ({ every }) {
  const blocks = await paged("blocks", { limit: 15 }, (items) => table(BLOCKS, items));
  await every(3, blocks.refresh);
  return [
    h("h1", {}, "Ledger"),
    soft("Each block's header is signed, names the block before it, and is sealed by miners. Its entries are not public."),
    card(null, blocks),
    card(
      "Keep the ledger honest",
      soft("Whoever keeps a checkpoint can later prove that nothing before it was rewritten."),
      row(download(url("checkpoint"), "Checkpoint"), download(url("key"), "Public key")),
    ),
  ];
}
