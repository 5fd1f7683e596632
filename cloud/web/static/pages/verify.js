import { send } from "../lib/api.js";
import { h, put } from "../lib/dom.js";
import { card, facts, notice, soft } from "../lib/parts.js";

export default function () {
  const outcome = h("div", { class: "stack", role: "status" });
  async function check(file) {
    if (!file) return;
    put(outcome, soft("Checking…"));
    try {
      const { ok, problems, lines, result } = await send("POST", "verify", file);
      const sound = result.key_source !== "file"
        ? notice("good", `${file.name} is valid.`)
        : notice("warn", `${file.name} agrees with the key inside it. Compare that key with the one on the charger.`);
      const verdict = ok ? sound : notice("bad", `${file.name} is NOT valid: ${problems.join("; ")}.`);
      put(outcome, verdict, facts(lines));
    } catch (error) {
      put(outcome, notice("bad", error.message));
    }
  }
  const dragged = (event) => {
    event.preventDefault();
    zone.classList.toggle("over", event.type === "dragover");
    if (event.type === "drop") check(event.dataTransfer.files[0]);
  };
  const zone = h(
    "label",
    { class: "drop", ondragover: dragged, ondragleave: dragged, ondrop: dragged },
    "Drop a proof, certificate, receipt or OCMF file here, or choose one",
    h("input", { type: "file", onchange: (event) => check(event.target.files[0]) }),
  );
  return [
    h("h1", {}, "Verify"),
    card(null, zone, outcome),
    soft("This server does the checking and keeps nothing. To rely on nobody, run ", h("code", {}, "gtime verify FILE --key ledger.pem"), " yourself."),
  ];
}
