// What brought a revision of a bill about.

import { h } from "./dom.js";
import * as format from "./format.js";

const WORDS = { readings: "Late readings", imported: "An imported file", ownership: "A change of owner", "energy rules": "New rules of counting" };

export const causes = (list) =>
  list.map(({ id, type, subject, reason }) =>
    h("div", {}, `${WORDS[type] ?? format.title(type)}${subject === null ? " at another member's point" : ""} (entry ${id})${reason ? `: ${reason}` : ""}`),
  );
