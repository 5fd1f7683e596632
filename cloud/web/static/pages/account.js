import { send } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { action, field, form, notice, soft } from "../lib/parts.js";

const password = (label, name, autocomplete) => field(label, name, { type: "password", required: true, autocomplete });
const panel = (...children) => h("section", { class: "card narrow" }, children);

export default function ({ session, reload }) {
  if (!session.account) {
    const name = field("Name", "name", { required: true, autocomplete: "username", autocapitalize: "none" });
    const signIn = async (login) => {
      await send("POST", "session", login);
      if (location.hash === "#/account") location.hash = "#/";
      else await reload();
    };
    return panel(
      h("h1", {}, "Sign in"),
      soft("Readings are personal. The ledger's blocks and the checking of proofs are open to all."),
      form("Sign in", [name, password("Password", "password", "current-password")], signIn),
    );
  }
  const change = async (passwords) => {
    await send("PUT", "session/password", passwords);
    return notice("good", "The password is changed.");
  };
  return panel(
    h("h1", {}, session.account.name),
    soft(`Role: ${session.account.role}`),
    action("Sign out", () => send("DELETE", "session").then(reload)),
    h("h2", {}, "Change the password"),
    form(
      "Change",
      [password("Present password", "old", "current-password"), password("New password, 10 characters or more", "new", "new-password")],
      change,
    ),
  );
}
