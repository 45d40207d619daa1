import { secretText } from "#engine/base/secret.js";
import { openUserSource } from "#engine/users/index.js";
import { testEnvironment } from "../../../support/environment.js";
import { PASSWORD } from "./servers.js";

export const [RIGHT, WRONG] = [secretText(PASSWORD), secretText("wrong")];
export const outage = (message) => ({ name: "Outage", message });

export async function openSource(t, type, settings, environment = testEnvironment()) {
  const source = await openUserSource(type, settings, environment);
  t.teardown(() => source.close());
  return source;
}

/** Each case is what the service answers instead, and the outage that must follow. */
export async function expectOutages(t, service, ask, cases) {
  for (const [answer, message] of cases) {
    service.override = typeof answer === "function" ? answer : () => answer;
    await t.rejects(ask(), outage(message));
  }
  service.override = undefined;
}

export const listLogins = async (source, where = {}, limit = 1000) =>
  (await source.search({ where, limit })).map(({ login }) => login);
