import { install } from "../support/product.js";
import { codeLogins, makePeople } from "./people.js";
import { radiusLoad } from "./radius-load.js";
import { seedLocalUsers, seedTokens } from "./seed.js";

/** An installation whose local users each have an HOTP token. It is not started yet. */
export async function localSite(bench, people = makePeople()) {
  const product = await install(bench);
  await seedLocalUsers(product, people);
  await seedTokens(product, people, { realm: "local", resolver: "local" });
  return { ...product, people };
}

/** A contender for `compare`: the site's people log in over RADIUS. */
export const overRadius =
  ({ radiusPort: port, secret, people }, concurrency) =>
  (count) =>
    radiusLoad({ port, secret }, codeLogins(people, count), concurrency);
