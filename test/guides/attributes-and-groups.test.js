import t from "tap";
import { followGuide } from "../support/guide.js";
import { install } from "../support/product.js";

t.test("the guides to attributes, token groups and application passwords", async (t) => {
  const product = await install(t);
  await product.succeed("user add alice --no-token");
  await product.succeed("token add alice --type hotp --serial OATH0001A2B3 --no-pin");
  await followGuide(t, "attributes-and-groups.md").runUntil(product);
  await followGuide(t, "token-types.md", "Application passwords").runUntil(product);
});
