// Keeps logins going while something breaks, and then checks what must hold after any fault.
import { randomBytes } from "node:crypto";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { readConfig } from "#daemon/config/config.js";
import { folderAt } from "#daemon/config/folder.js";
import { Secret } from "#engine/base/secret.js";
import { openDatabase } from "#engine/db/open.js";
import { statement } from "#engine/db/sql.js";
import { verifyAuditLog } from "#engine/engine.js";
import { createUpstreamClient } from "#radius/outbound/upstream.js";
import { makePeople } from "../bench/people.js";
import { localSite } from "../bench/site.js";
import { oathCode } from "../support/engine.js";
import { eventually, testEnvironment } from "../support/environment.js";
import { install } from "../support/product.js";

const HEADCOUNT = 16;
const askUpstream = createUpstreamClient(randomBytes);

/** One installation with tokens, on as many nodes as there are `urls`. Without a URL it is on SQLite. */
export async function installNodes(t, urls = [undefined]) {
  const people = makePeople(HEADCOUNT);
  const first = await localSite(t, people, { databaseUrl: urls[0] });
  const nodes = [first];
  for (const databaseUrl of urls.slice(1)) {
    const prepare = (dir) => cpSync(join(first.dir, "keys"), join(dir, "keys"), { recursive: true });
    nodes.push(await install(t, { databaseUrl, bare: true, prepare }));
  }
  return { nodes, people };
}

/** "accept", "reject" or "silence". */
async function logIn({ radiusPort: port, secret }, { login, pin, key }, counter, timeoutMs = 1000) {
  const server = { host: "127.0.0.1", port, secret: new Secret(secret), timeoutMs, attempts: 1 };
  const question = { user: login, password: new Secret(pin + oathCode(key, counter)) };
  return askUpstream({ ...server, requireMessageAuthenticator: true }, question).then(
    ({ kind }) => kind,
    () => "silence",
  );
}

/** One code in a million equals the next, and so is rightly accepted twice. The token's window allows the jump. */
function skipEqualCodes(person) {
  const { key, counter } = person;
  if (oathCode(key, counter) === oathCode(key, counter + 1)) person.counter += 2;
}

/** Each person sends each code to all nodes at once, or twice to the only one, until one gives an answer. */
export function startLoad(t, { nodes, people }) {
  const targets = nodes.length > 1 ? nodes : [...nodes, ...nodes];
  const accepted = new Map(people.map((person) => [person, []]));
  const answers = new Map(nodes.map((node) => [node, { accept: 0, reject: 0, silence: 0 }]));
  let isOver = false;

  async function keepLoggingIn(person) {
    while (!isOver) {
      skipEqualCodes(person);
      const results = await Promise.all(targets.map((node) => logIn(node, person, person.counter)));
      results.forEach((result, index) => answers.get(targets[index])[result]++);
      accepted.get(person).push(...results.filter((it) => it === "accept").map(() => person.counter));
      if (results.some((result) => result !== "silence")) person.counter++;
      await sleep(20);
    }
  }
  const running = Promise.all(people.map(keepLoggingIn));
  const stop = () => ((isOver = true), running);
  t.teardown(stop);

  /** Resolves when `node` has had this result another `times` times. */
  function until(result, node = nodes[0], times = 2 * HEADCOUNT) {
    const goal = answers.get(node)[result] + times;
    return eventually(() => answers.get(node)[result] >= goal, `${times} times ${result}`);
  }

  async function check(configOf = () => readConfig(folderAt(nodes[0].dir))) {
    const before = new Map([...accepted].map(([person, counters]) => [person, counters.length]));
    await eventually(() => [...before].every(([person, count]) => accepted.get(person).length > count));
    for (const node of nodes) await until("accept", node, 1);
    t.pass("everybody logs in again, and every node serves");
    await stop();

    const { storage } = configOf();
    const environment = testEnvironment();
    const database = await openDatabase(storage.database, environment.log);
    const sql = "select login, count(*) as accepts from audit where outcome = 'ACCEPT' group by login";
    const rows = await database.all(statement(sql)).finally(() => database.close());
    const whom = (isWrong) => people.filter(isWrong).map(({ login }) => login);
    const audited = ({ login }) => rows.find((row) => row.login === login).accepts;
    const isRepeated = (person) => new Set(accepted.get(person)).size < accepted.get(person).length;
    t.same(whom(isRepeated), [], "no code was accepted twice");
    t.same(
      whom((person) => audited(person) > person.counter + 1),
      [],
      "no more Accepts are audited than codes were sent",
    );
    t.same(
      whom((person) => audited(person) < accepted.get(person).length),
      [],
      "each Accept is audited",
    );
    t.same((await verifyAuditLog(storage, environment)).problems, [], "the audit log verifies");
  }

  /** A store that has lost a commit would take the last code before the fault again. */
  function lastAccepted() {
    // On a busy machine, somebody may not have had an answer in time yet.
    const served = people.filter((person) => accepted.get(person).length > 0);
    const codes = served.map((person) => [person, accepted.get(person).at(-1)]);
    return (node) => Promise.all(codes.map(([person, counter]) => logIn(node, person, counter, 30_000)));
  }

  return { until, check, lastAccepted };
}
