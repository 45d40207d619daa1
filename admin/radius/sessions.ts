// The sessions that devices have reported, and ending them.
import { isIP } from "node:net";
import type { Config } from "../../daemon/config/config.js";
import type { RadiusSession } from "../../engine/accounting/index.js";
import {
  listRadiusSessions,
  MAX_SESSIONS_PER_PAGE,
  recordDisconnect,
} from "../../engine/accounting/operations/radius-sessions.js";
import { SECOND } from "../../engine/base/duration.js";
import { type DisconnectResult, sendDisconnect } from "../../radius/accounting/disconnect.js";
import type { Clients } from "../../radius/clients/client.js";
import { parseListenAddress } from "../../radius/server/listen-address.js";
import type { OperationInput, Operator } from "../operator.js";
import { loadClients } from "./clients.js";

const ATTEMPTS = 3;
const USUAL_TIMEOUT_SECONDS = 2;
const MAX_PARALLEL = 32;

export const DISCONNECT_ADVICE =
  "the device must allow dynamic authorization (CoA) from this host, on the client's disconnect_port";

export interface DisconnectOptions {
  /** Left out: the accounting listener's address if there is just one, since that is the one devices know. */
  readonly source?: string;
  /** For each of three attempts. */
  readonly timeoutSeconds?: number;
}

export type SessionDisconnectResult = DisconnectResult & { readonly session: RadiusSession };

/** Why the list of sessions stays as it is, if it does. */
export function findAccountingProblem({ radius }: Config): string | undefined {
  if (radius.accounting.listen.length > 0 || radius.radsec?.accounting) return undefined;
  return `accounting is off here; "watchword config set radius.accounting.listen '*:1813' --restart" turns it on`;
}

/** Newest first, a page at a time. */
export async function* readRadiusSessions(
  operator: Operator,
  filter: Omit<OperationInput<typeof listRadiusSessions>, "before" | "limit">,
): AsyncGenerator<RadiusSession> {
  let before: number | undefined;
  do {
    const page = await operator.perform(listRadiusSessions, { ...filter, before });
    yield* page;
    before = page[MAX_SESSIONS_PER_PAGE - 1]?.id;
  } while (before !== undefined);
}

function defaultSourceAddress({ radius }: Config, device: string): string | undefined {
  const addresses = radius.accounting.listen.map((text) => parseListenAddress(text).address);
  const [only, second] = addresses.filter((address) => address === "*" || isIP(address) === isIP(device));
  return only === "*" || second !== undefined ? undefined : only;
}

/** Sent to the source address of the accounting packets. An address named inside a packet could be anybody's. */
async function requestDisconnect(
  operator: Operator,
  clients: Clients,
  session: RadiusSession,
  options: DisconnectOptions,
) {
  const { address, handle } = session;
  const client = clients.find(address);
  if (!client)
    return { outcome: "failed", message: `clients.conf has no client for UDP at ${address}` } as const;
  const destination = {
    host: address,
    port: client.disconnectPort,
    secret: client.secret,
    sourceAddress: options.source ?? defaultSourceAddress(operator.config, address),
    timeoutMs: (options.timeoutSeconds ?? USUAL_TIMEOUT_SECONDS) * SECOND,
    attempts: ATTEMPTS,
    requireMessageAuthenticator: false,
  };
  const result = await sendDisconnect(destination, handle, operator.environment);
  if (result.outcome !== "failed" || !client.previous) return result;
  // A device ignores a request under a secret that it does not have yet.
  const again = await sendDisconnect(
    { ...destination, secret: client.previous.secret },
    handle,
    operator.environment,
  );
  if (again.outcome !== "failed" || again.message === result.message) return again;
  return { ...result, message: `${result.message}; with the previous secret: ${again.message}` };
}

/** Each session gets its audit row. A device that is silent does not keep the others from being asked. */
export async function disconnectSessions(
  operator: Operator,
  sessions: readonly RadiusSession[],
  options: DisconnectOptions = {},
): Promise<SessionDisconnectResult[]> {
  const { clients } = await loadClients(operator);
  async function disconnect(session: RadiusSession): Promise<SessionDisconnectResult> {
    const disconnection = { session, ...(await requestDisconnect(operator, clients, session, options)) };
    await operator.perform(recordDisconnect, disconnection);
    return disconnection;
  }
  const done: SessionDisconnectResult[] = [];
  while (done.length < sessions.length) {
    done.push(
      ...(await Promise.all(sessions.slice(done.length, done.length + MAX_PARALLEL).map(disconnect))),
    );
  }
  return done;
}
