import type { Environment } from "../../engine/base/environment.js";
import type { SecretUses } from "../../engine/clients/index.js";
import type { Logins } from "../../engine/login/index.js";
import { answerAccountingRequest, type Recorder } from "../accounting/answer.js";
import { answerAccessRequest } from "../auth/answer.js";
import { EapServer } from "../auth/eap/server.js";
import type { EapSettings } from "../auth/eap/settings.js";
import type { Clients } from "../clients/client.js";
import { type RadsecCertificates, type RadsecOptions, RadsecServer } from "../radsec/server.js";
import type { ReplyRules } from "../reply/rules.js";
import { Code, Type } from "../wire/numbers.js";
import { hasAttribute } from "../wire/packet.js";
import type { LearnedModes } from "./admission.js";
import type { EarlyTimeout } from "./device-timeouts.js";
import type { Drop, DropCount, RecentDrop } from "./drops.js";
import type { Endpoint } from "./listen-address.js";
import { ACCESS, ACCOUNTING, type ListenerKind } from "./listener-kinds.js";
import { Listeners, systemAddresses } from "./listeners.js";
import type { RadiusRequest, SignedAnswer } from "./request.js";
import { Responder } from "./responder.js";
import { observeSecretUse } from "./secret-uses.js";
import type { Tracer } from "./trace.js";

const HOUSEKEEPING_MS = 1000;

export interface RadiusOptions {
  /** Such as `127.0.0.1:1812`, `[::1]:1812` or `*:1812`. */
  readonly listen: readonly string[];
  readonly accounting?: { readonly listen: readonly string[]; readonly recorder: Recorder };
  readonly radsec?: RadsecOptions;
  readonly eap?: EapSettings;
  readonly clients: Clients;
  readonly replyRules: ReplyRules;
  readonly logins: Logins;
  /** Gets the Access-Requests without EAP first. It gives undefined for one that this thread is to answer. */
  readonly workers?: { answer(request: RadiusRequest): Promise<SignedAnswer | Drop> | undefined };
  readonly environment: Environment;
  /** Why no login could be decided and stored, if so. Meanwhile Status-Server gets no reply. */
  readonly outage?: () => string | undefined;
  /** Left out: one second. */
  readonly rejectDelayMs?: number;
  /** How many logins the engine may be deciding at once, besides those that wait for a phone. Left out: 4096. */
  readonly maxInFlight?: number;
  readonly tracer?: Tracer;
  /** Is told which secret a request used, while its client has two. */
  readonly secretUses?: Pick<SecretUses, "note">;
  /** What a wildcard stands for. Left out: the addresses of the host's interfaces. */
  readonly localAddresses?: () => readonly string[];
}

export interface RadiusServer {
  /** What is bound now. */
  addresses(): Endpoint[];
  accountingAddresses(): Endpoint[];
  radsecAddresses(): Endpoint[];
  radsecConnections(): number;
  /** For conversations that begin from now on. Undefined turns EAP off. */
  useEap(settings: EapSettings | undefined): void;
  useRadsecCertificates(certificates: RadsecCertificates): void;
  /** Since the start, by client and cause. */
  drops(): DropCount[];
  recentDrops(): RecentDrop[];
  learnedModes(): LearnedModes[];
  earlyTimeouts(): EarlyTimeout[];
  /** Takes no new requests, sends the replies to those in flight, and then closes the sockets. */
  close(): Promise<void>;
}

/** Resolves when every address is bound, or throws a `Fault` with a hint. */
export async function serveRadius(options: RadiusOptions): Promise<RadiusServer> {
  const { clients, replyRules, logins, environment } = options;
  const { rejectDelayMs = 1000, maxInFlight = 4096, localAddresses = systemAddresses } = options;
  const { log, random } = environment;
  const context = { logins, replyRules, log, random };
  const eap = new EapServer(options.eap, context, environment);
  const responder = new Responder({
    clients,
    environment,
    rejectDelayMs,
    maxInFlight,
    tracer: options.tracer,
    outage: options.outage,
    answer(request) {
      const { packet, client } = request;
      if (packet.code === Code.AccessRequest) {
        return hasAttribute(packet, Type.EapMessage)
          ? eap.answer(request)
          : (options.workers?.answer(request) ?? answerAccessRequest(request, context));
      }
      const isWanted = client.transport === "udp" || options.radsec?.accounting;
      const recorder = isWanted ? options.accounting?.recorder : undefined;
      return answerAccountingRequest(request, recorder, environment.now());
    },
  });
  responder.admission.observer = options.secretUses && observeSecretUse(options.secretUses, environment.now);
  const udp = (setting: string, listen: readonly string[], listenerKind: ListenerKind): Listeners =>
    new Listeners(
      setting,
      listen,
      localAddresses,
      (bytes, peer) => responder.enqueue(bytes, peer, listenerKind),
      log,
    );
  const access = udp("radius.listen", options.listen, ACCESS);
  const accounting = udp("radius.accounting.listen", options.accounting?.listen ?? [], ACCOUNTING);
  const radsec =
    options.radsec &&
    new RadsecServer({ ...options.radsec, outage: options.outage }, clients, responder, environment);
  const closeListeners = () => Promise.all([access.close(), accounting.close(), radsec?.close()]);
  try {
    for (const listeners of [access, accounting, radsec]) await listeners?.open();
  } catch (error) {
    await closeListeners();
    throw error;
  }
  for (const warning of replyRules.warningsFor(clients.all.map(({ name }) => name))) {
    log.warn({ warning }, "a reply rule names a client that clients.conf lacks");
  }

  const housekeeping = setInterval(() => {
    responder.duplicates.evictExpired();
    eap.sessions.evictExpired();
    void access.refresh();
    void accounting.refresh();
  }, HOUSEKEEPING_MS).unref();

  async function stop(): Promise<void> {
    clearInterval(housekeeping);
    await responder.drain();
    eap.sessions.close();
    await closeListeners();
  }
  let stopping: Promise<void> | undefined;

  return {
    addresses: () => access.addresses,
    accountingAddresses: () => accounting.addresses,
    radsecAddresses: () => radsec?.addresses ?? [],
    radsecConnections: () => radsec?.connectionCount ?? 0,
    useEap: (settings) => (eap.settings = settings),
    useRadsecCertificates: (certificates) => radsec?.useCertificates(certificates),
    drops: () => responder.drops.counts(),
    recentDrops: () => responder.drops.recent(),
    learnedModes: () => responder.admission.learnedModes(clients.all),
    earlyTimeouts: () => responder.deviceTimeouts.list(),
    close: () => (stopping ??= stop()),
  };
}
