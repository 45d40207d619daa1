// A RADIUS server on a real engine, with one device's socket for each client.
import { createHash, randomBytes } from "node:crypto";
import { listAudit } from "#engine/audit/operations/audit.js";
import { Secret } from "#engine/base/secret.js";
import { updateUser } from "#engine/users/operations/users.js";
import { ntResponse } from "#radius/auth/chap/mschapv2.js";
import { nameAttributes } from "#radius/dictionary/coding.js";
import { microsoftAttribute } from "#radius/wire/mppe.js";
import { Code, MicrosoftType, Type } from "#radius/wire/numbers.js";
import { openStaffEngine } from "../support/engine.js";
import { clientBlock, dictionary, openDevice, startServer } from "./fixtures.js";

const WORDS = { [Code.AccessAccept]: "accept", [Code.AccessChallenge]: "challenge" };

/** What `requestBytes` takes to send a password in each way. */
export const BY = {
  PAP: (password) => ({ password }),
  CHAP(password) {
    const challenge = randomBytes(16);
    const digest = createHash("md5").update("\x05").update(password).update(challenge).digest();
    const extra = [
      [Type.ChapPassword, Buffer.concat([Buffer.of(5), digest])],
      [Type.ChapChallenge, challenge],
    ];
    return { password: null, extra };
  },
  "MS-CHAPv2"(password, user = "alice") {
    const [authenticator, peer] = [randomBytes(16), randomBytes(16)];
    const response = ntResponse({ authenticator, peer, userName: Buffer.from(user) }, new Secret(password));
    const extra = [
      microsoftAttribute(MicrosoftType.ChapChallenge, authenticator),
      microsoftAttribute(
        MicrosoftType.Chap2Response,
        Buffer.concat([Buffer.of(5, 0), peer, Buffer.alloc(8), response]),
      ),
    ];
    return { password: null, extra: extra.map(({ type, value }) => [type, value]) };
  },
};

/**
 * `clients` has the lines of each client's block by its name; the first is at 127.0.0.1. `site.at.NAME(password,
 * more)` logs in there as alice, and gives `outcome`, which for a reject is the audited reason, and `all(name)`.
 */
export async function openSite(t, clients = { edge: [] }, { engine: engineOptions, ...options } = {}) {
  const world = await openStaffEngine(t, engineOptions);
  const addressOf = (index) => `127.0.0.${index + 1}`;
  const conf = Object.entries(clients).map(([name, lines], index) =>
    clientBlock(name, addressOf(index), ...lines),
  );
  const { engine, environment } = world;
  const server = await startServer(t, {
    conf: conf.join(""),
    logins: engine.logins,
    environment,
    ...options,
  });
  const at = {};
  for (const [index, name] of Object.keys(clients).entries()) {
    const device = await openDevice(t, server.port, { from: addressOf(index) });
    at[name] = async (password, { by = "PAP", ...more } = {}) => {
      const reply = await device.ask({ ...BY[by](password, more.user), ...more });
      const named = nameAttributes(dictionary, reply.attributes);
      const all = (wanted) => named.filter(({ name }) => name === wanted).map(({ value }) => value);
      const { reason, detail } = await world.lastAudit();
      return { outcome: WORDS[reply.code] ?? reason, detail, all, reply };
    };
  }
  return {
    ...world,
    at,
    server: server.server,
    port: server.port,
    secret: server.secret,
    dropped: server.dropped,
    setGroups: (user, groups) => world.perform(updateUser, { user, attributes: { groups } }),
    auditCount: async () => (await world.perform(listAudit, { page_size: 1000 })).items.length,
  };
}

export const outcomeOf = async (pending) => (await pending).outcome;
