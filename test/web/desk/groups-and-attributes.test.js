import t from "tap";
import { serviceIds } from "#engine/tokens/operations/token-groups.js";
import { startChromium } from "../../support/chromium.js";
import { needs } from "../../support/peers.js";
import { fill, follow, HOSTILE, press, review, sees } from "../support.js";
import { answer, choose, command, lists, openDesk, region, staysText, visit } from "./support.js";

t.test("groups, attributes and an application password in the pages", needs("chromium"), async (t) => {
  const desk = await openDesk(t, await startChromium(t));
  const { serial } = await desk.enroll("bob");
  await desk.perform(serviceIds.save, { name: "mail" });
  await desk.policy(
    "all",
    "admin",
    "*, set_custom_user_attributes=:floor: 1 2 :room: *, delete_custom_user_attributes=room",
  );
  await desk.policy("own", "user", "enrollAPPLSPEC, set_custom_user_attributes=:*: *");

  const page = await desk.as("helen", "/settings/token-groups/new");
  await fill(page, { Name: "laptops" });
  await press(page, "Save");
  await page.waitForURL(({ hash }) => !hash.endsWith("/new"));
  await visit(page, `/tokens/${serial}`);
  await command(page, "Change the token groups");
  await page.getByRole("dialog").getByLabel("laptops").check();
  await answer(page);
  t.same((await desk.token(serial)).groups, ["laptops"]);

  await visit(page, "/users/staff/alice");
  const attributes = region(page, "Custom attributes");
  await press(attributes, "Add an attribute");
  await choose(page.getByRole("dialog"), "Value", "2");
  await answer(page);
  await lists(t, attributes, ["floor"]);
  await press(attributes, "Add an attribute");
  await choose(page.getByRole("dialog"), "Attribute", "room");
  await answer(page, { Value: HOSTILE });
  await lists(t, attributes, ["floor", "room"]);
  await staysText(t, page);
  await review(t, page, "user-attributes");
  await press(attributes, "Delete");
  await press(page.getByRole("dialog"), "Delete");
  await lists(t, attributes, ["floor"]);

  const own = await desk.as("alice", "/my-details");
  await press(own, "Add an attribute");
  await answer(own, { Attribute: "motto", Value: "Onward" });
  await sees(own, "Onward");
  await review(t, own, "my-details");
  t.same((await desk.admin("GET /user/attribute", { user: "alice" })).value, { floor: "2", motto: "Onward" });
  await follow(own, "Add a token");
  await choose(own, "Service", "mail");
  await press(own, "Continue");
  const password = await own.getByRole("group", { name: "Password" }).locator("code").innerText();
  t.equal(await desk.tries("alice", password, { serviceId: "mail" }), "accept");
});
