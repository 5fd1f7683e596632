import { get, send, url } from "../lib/api.js";
import { h, put } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { action, card, download, field, fields, form, notice, paged, slot, soft, table } from "../lib/parts.js";

const wh = (value) => format.measure(value, 1, "Wh", 0);

export default async function ({ session }) {
  const detail = Object.assign(slot(), { tabIndex: -1 });
  const held = (certificate) => certificate.held_wh[session.account.name] ?? 0;

  // One key per form, so that sending it again after a lost answer moves nothing twice.
  function mover(certificate, verb, kind, target) {
    const key = () => crypto.getRandomValues(new Uint32Array(3)).join("-");
    let request = key();
    const amount = field("Wh", "wh", { type: "number", min: 1, max: held(certificate), placeholder: "all that can be" });
    return form(verb, fields(target, amount), async (values) => {
      const moved = await send("POST", `certificates/${certificate.id}/${kind}`, { ...values, wh: Number(values.wh) || null, request });
      request = key();
      await list.refresh(put);
      return notice("good", `Done: ${wh(moved.wh)}.`);
    });
  }

  async function open(certificate) {
    const path = `certificates/${certificate.id}`;
    const disclosed = await get(`${path}/disclosure`);
    put(
      detail,
      card(
        `Certificate ${certificate.id}: ${certificate.plant}, ${format.minute(certificate.start)}`,
        h("p", {}, "As a file it can be checked offline. Whoever gets that file learns:"),
        h("ul", {}, disclosed.map((line) => h("li", {}, line))),
        download(url(`${path}/file`, { accept: true }), "Accept and download"),
        held(certificate) > 0 && [
          mover(certificate, "Cancel for good", "cancellations", field("Against the consumption of the point", "point", { required: true })),
          mover(certificate, "Transfer", "transfers", field("To the account, which can then download it too", "to", { required: true })),
        ],
      ),
    );
    detail.focus();
  }

  const columns = {
    Certificate: (certificate) => action(String(certificate.id), () => open(certificate)),
    Hour: (certificate) => format.minute(certificate.start),
    ">You hold": (certificate) => wh(held(certificate)),
    ">Cancelled": (certificate) => wh(certificate.cancelled_wh),
    ">Issued": (certificate) => wh(certificate.wh),
    Plant: (certificate) => `${certificate.plant} (${certificate.technology})`,
  };
  const list = await paged("certificates", { limit: 12 }, (items) => table(columns, items, "You have no certificates."));
  return [h("h1", {}, "Certificates"), soft("One for each hour of a plant. Each Wh can be cancelled once, against consumption of that same hour."), detail, card(null, list)];
}
