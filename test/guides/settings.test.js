import t from "tap";
import { followGuide } from "../support/guide.js";
import { install } from "../support/product.js";

t.test("the example of settings.md works as shown", async (t) => {
  await followGuide(t, "settings.md").runUntil(await install(t));
});
