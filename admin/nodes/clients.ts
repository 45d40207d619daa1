// Gives this node's client files to the other nodes, and finds out which of them have them.
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { ClientsFollower, OWN_EDITS } from "../../daemon/clients/follower.js";
import { readLocalFiles } from "../../daemon/clients/shared-files.js";
import { writeFiles } from "../../daemon/clients/write.js";
import { SECOND } from "../../engine/base/duration.js";
import { Fault } from "../../engine/base/fault.js";
import type { NodeClients, SharedVersion } from "../../engine/clients/index.js";
import { listOtherNodes } from "../../engine/crypto/operations/change.js";
import { readClients } from "../../radius/clients/file/read.js";
import { isExpectedError } from "../expected.js";
import type { Operator } from "../operator.js";

const WAIT_MS = 10 * SECOND;
const POLL_MS = 100;

export const OVERWRITE_ADVICE =
  "make clients.conf right on one node, and there run 'watchword client sync --overwrite'";

export interface NodeStanding {
  readonly node: string;
  readonly host: string;
  /** `waiting` is a running node that has not looked at the latest version yet. */
  readonly state: "same" | "stopped" | "waiting" | "differs";
  /** Empty for `same`. */
  readonly why: string;
}

export const sharesClients = ({ config }: Operator): boolean =>
  config.storage.database.dialect === "postgres";

function judge(
  report: NodeClients | undefined,
  isRunning: boolean,
  latest: SharedVersion,
  wanted: string,
): Pick<NodeStanding, "state" | "why"> {
  if (report?.digest === wanted && report.problem === "") return { state: "same", why: "" };
  if (!report || report.checked < latest.version) {
    return isRunning
      ? { state: "waiting", why: "it has not answered; it may be down, or its keys may be locked" }
      : { state: "stopped", why: "it is stopped, and loads the clients when it starts" };
  }
  if (report.problem !== "") return { state: "differs", why: report.problem };
  const isEdited = latest.version > 0 && report.digest !== latest.digest;
  return {
    state: "differs",
    why: isEdited ? "its clients.conf was edited by hand" : "its clients.conf differs",
  };
}

/** How each of the other nodes stands to the files on this one. */
export async function compareNodes(operator: Operator): Promise<NodeStanding[]> {
  if (!sharesClients(operator)) return [];
  const nodes = await operator.perform(listOtherNodes, {});
  if (nodes.length === 0) return [];
  await operator.unlock();
  const { sharedClients } = await operator.open();
  const latest = await sharedClients.latest();
  const reports = await sharedClients.reports();
  const wanted = latest.digestOf(readLocalFiles(operator.folder).files);
  return nodes.map(({ node, host, isRunning }) => ({
    node,
    host,
    ...judge(reports.get(node), isRunning, latest, wanted),
  }));
}

async function waitForNodes(operator: Operator): Promise<NodeStanding[]> {
  const { elapsed } = operator.environment;
  const deadline = elapsed() + WAIT_MS;
  for (;;) {
    const nodes = await compareNodes(operator);
    if (elapsed() > deadline || nodes.every(({ state }) => state !== "waiting")) return nodes;
    await sleep(POLL_MS);
  }
}

/** Takes up what the other nodes have shared, which this node's daemon may not have done yet. */
async function follow(operator: Operator): ReturnType<ClientsFollower["follow"]> {
  const { folder, environment } = operator;
  await operator.unlock();
  const write = (update: unknown) => writeFiles(folder, update);
  return new ClientsFollower({ engine: await operator.open(), folder, environment, write }).follow();
}

/** `before` is the digest of the files that a command has just changed. */
async function publish(operator: Operator, overwrites: boolean, before?: string): Promise<void> {
  const { sharedClients } = await operator.open();
  const local = readLocalFiles(operator.folder);
  await readClients(operator.folder.clientsFile);
  const latest = await sharedClients.latest();
  const { version = 0, base } = (await sharedClients.ownReport()) ?? {};
  const digest = latest.digestOf(local.files);
  if (digest === latest.digest && !overwrites) return;
  const madeFrom = [...new Set([base, before])].filter((it) => it !== undefined);
  const mayFollow = (overwrites || version === latest.version) && !local.isOutdated();
  if (!mayFollow || !(await sharedClients.publish(latest, local.files, { madeFrom, overwrites }))) {
    throw new Fault("in_use", "clients.conf was changed both on this node and on another", {
      hint: OVERWRITE_ADVICE,
    });
  }
  const next = latest.version + 1;
  await sharedClients.report({
    host: hostname(),
    version: next,
    checked: next,
    base: digest,
    digest,
    problem: "",
  });
}

export const describeNode = ({ host, node }: NodeStanding): string => `${host} (${node.slice(0, 8)})`;

/** What keeps the other nodes from having this one's clients. */
export function describeGaps(operator: Operator, nodes: readonly NodeStanding[]): string[] {
  if (nodes.length === 0) return [];
  return [
    ...nodes
      .filter(({ state }) => state !== "same")
      .map((it) => {
        const advice = it.why === OWN_EDITS ? `; ${OVERWRITE_ADVICE}` : "";
        return `the node ${describeNode(it)} does not have these clients: ${it.why}${advice}`;
      }),
    ...readLocalFiles(operator.folder).unshared.map(
      (path) => `${path} is not given to other nodes; repeat changes of it on each`,
    ),
  ];
}

/** Shares edits that were made by hand. With `overwrites`, they replace those on other nodes too. */
export async function syncClients(operator: Operator, overwrites: boolean): Promise<NodeStanding[]> {
  if (!sharesClients(operator))
    throw new Fault("invalid_input", "only an installation on PostgreSQL can have several nodes");
  await (overwrites ? operator.unlock() : follow(operator));
  await publish(operator, overwrites);
  return waitForNodes(operator);
}

/** Runs an edit of clients.conf and shares it. The edit stands even if that fails, as the warnings then say. */
export async function editOnAllNodes(operator: Operator, edit: () => Promise<void>): Promise<string[]> {
  if (!sharesClients(operator)) return edit().then(() => []);
  const explain = (error: unknown): string[] => {
    if (!isExpectedError(error)) throw error;
    const advice = (error instanceof Fault && error.hint) || "run 'watchword client sync' when that is fixed";
    return [`the change is made on this node only: ${error.message}; ${advice}`];
  };
  const followed = await follow(operator).catch(explain);
  await edit();
  if (Array.isArray(followed)) return followed;
  return publish(operator, false, followed.report.digest)
    .then(async () => describeGaps(operator, await waitForNodes(operator)))
    .catch(explain);
}
