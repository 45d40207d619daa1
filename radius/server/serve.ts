import type { Environment } from "../../engine/environment.js";
import type { Logins } from "../../engine/login/request.js";
import type { Clients } from "../clients/client.js";
import type { ReplyRules } from "../reply/rules.js";
import { answerAccessRequest } from "./access.js";
import type { LearnedModes } from "./admission.js";
import type { DropCount, RecentDrop } from "./drops.js";
import { type Endpoint, parseListenAddress } from "./listen-address.js";
import { Listeners, systemAddresses } from "./listeners.js";
import { Responder } from "./responder.js";
import type { Tracer } from "./trace.js";

const HOUSEKEEPING_MS = 1000;

export interface RadiusOptions {
  /** Such as `127.0.0.1:1812`, `[::1]:1812` or `*:1812`. */
  readonly listen: readonly string[];
  readonly clients: Clients;
  readonly replyRules: ReplyRules;
  readonly logins: Logins;
  readonly environment: Environment;
  /** Left out: one second. */
  readonly rejectDelayMs?: number;
  /** How many logins may wait for the engine at once. Left out: 4096. */
  readonly maxInFlight?: number;
  readonly tracer?: Tracer;
  /** What a wildcard stands for. Left out: the addresses of the host's interfaces. */
  readonly localAddresses?: () => readonly string[];
}

export interface RadiusServer {
  /** What is bound now. */
  addresses(): Endpoint[];
  /** Since the start, by client and cause. */
  drops(): DropCount[];
  recentDrops(): RecentDrop[];
  learnedModes(): LearnedModes[];
  /** Takes no new requests, sends the replies to those in flight, and then closes the sockets. */
  close(): Promise<void>;
}

/** Resolves when every address is bound, or throws a `Fault` with a hint. */
export async function serveRadius(options: RadiusOptions): Promise<RadiusServer> {
  const { clients, replyRules, logins, environment } = options;
  const { rejectDelayMs = 1000, maxInFlight = 4096, localAddresses = systemAddresses } = options;
  const { log, random } = environment;
  const context = { logins, replyRules, log, random };
  const responder = new Responder({
    clients,
    environment,
    rejectDelayMs,
    maxInFlight,
    tracer: options.tracer,
    answer: (request) => answerAccessRequest(request, context),
  });
  const endpoints = options.listen.map(parseListenAddress);
  const listeners = new Listeners(endpoints, localAddresses, responder.receive.bind(responder), log);
  await listeners.open();
  for (const warning of replyRules.warningsFor(clients.all.map(({ name }) => name))) {
    log.warn({ warning }, "a reply rule names a client that clients.conf lacks");
  }

  const housekeeping = setInterval(() => {
    responder.duplicates.tidy();
    void listeners.refresh();
  }, HOUSEKEEPING_MS).unref();

  async function stop(): Promise<void> {
    clearInterval(housekeeping);
    await responder.drain();
    await listeners.close();
  }
  let stopping: Promise<void> | undefined;

  return {
    addresses: () => listeners.addresses,
    drops: () => responder.drops.counts(),
    recentDrops: () => responder.drops.recent(),
    learnedModes: () => responder.admission.learned(clients.all),
    close: () => (stopping ??= stop()),
  };
}
