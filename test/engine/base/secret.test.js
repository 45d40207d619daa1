import t from "tap";
import { timingSafeEqualText } from "#engine/base/secret.js";

t.test("texts are equal only if each character is", async (t) => {
  t.ok(timingSafeEqualText("492817", "492817"));
  t.ok(timingSafeEqualText("", ""));
  for (const other of ["", "49281", "4928170", "592817", "492818", "49281\u0137"]) {
    t.notOk(timingSafeEqualText("492817", other) || timingSafeEqualText(other, "492817"), other);
  }
  t.notOk(timingSafeEqualText("\ud800", "\ud801"), "though UTF-8 would spell both alike");
});
