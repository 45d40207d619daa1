// Follows the running daemon's RADIUS requests, and puts each into words.
import { followDaemon } from "../../daemon/control/client.js";
import { type AuditEntry, describeAuditRow } from "../../engine/audit/index.js";
import { Fault } from "../../engine/base/fault.js";
import { nameAttributes } from "../../radius/dictionary/coding.js";
import type { Dictionary } from "../../radius/dictionary/dictionary.js";
import { loadDictionary } from "../../radius/dictionary/load.js";
import { DROP_CAUSES } from "../../radius/server/drops.js";
import type { TracedAttribute, TracedPacket, TracedRequest, TraceStep } from "../../radius/server/trace.js";
import { Code, MICROSOFT, Type } from "../../radius/wire/numbers.js";
import type { Operator } from "../operator.js";

export interface TraceLine {
  readonly step: string;
  readonly text: string;
  /** Since the request arrived. */
  readonly afterMs?: number;
}

export type TraceEvent =
  | { readonly kind: "ready" }
  | { readonly kind: "lost"; readonly count: number }
  | { readonly kind: "request"; readonly request: TracedRequest; readonly lines: readonly TraceLine[] };

/** The dictionary does not look up encrypted attributes by number. */
const WITHHELD_NAMES = new Map([
  [String(Type.UserPassword), "User-Password"],
  ["26.311.16", "MS-MPPE-Send-Key"],
  ["26.311.17", "MS-MPPE-Recv-Key"],
]);

function packetName({ code }: TracedPacket): string {
  const [name] = Object.entries<number>(Code).find(([, number]) => number === code) ?? [`code ${code}`];
  return name.replace(/(?<=[a-z])(?=[A-Z])/g, "-");
}

/** What the dictionary does not know could be anything, so only its size is shown. */
function attributeTexts(dictionary: Dictionary, { type, value, isWithheld }: TracedAttribute): string[] {
  const bytes = Buffer.from(value, "hex");
  if (isWithheld) {
    const definition =
      type === Type.VendorSpecific
        ? dictionary.findByNumber(bytes.at(-1) ?? 0, MICROSOFT)
        : dictionary.findByNumber(type);
    const number = type === Type.VendorSpecific ? `26.${MICROSOFT}.${bytes.at(-1) ?? 0}` : type;
    return [`${definition?.name ?? WITHHELD_NAMES.get(String(number)) ?? `Attr-${number}`} (not shown)`];
  }
  return nameAttributes(dictionary, [{ type, value: bytes }]).map(({ name, tag, value: text }) =>
    /^(Attr-|Vendor-Specific$)|passw|secret/i.test(name)
      ? `${name} (not shown)`
      : `${name}${tag ? `:${tag}` : ""} = ${text}`,
  );
}

function attributeLines(dictionary: Dictionary, packet: TracedPacket | undefined): TraceLine[] {
  return (packet?.attributes ?? [])
    .flatMap((it) => attributeTexts(dictionary, it))
    .map((text) => ({ step: "", text }));
}

function decisionLines(entry: Omit<AuditEntry, "origin">, afterMs: number): TraceLine[] {
  const { login, realm, resolver, policies, serial, tokenType, outcome = "", reason } = entry;
  const where = [realm && `realm ${realm}`, resolver && `resolver ${resolver}`];
  const verdict = `${outcome.toLowerCase()}${reason ? ` (${reason})` : ""}: ${describeAuditRow(entry)}`;
  return [
    { step: "user", text: [login, ...where].filter(Boolean).join(", ") },
    ...(policies === undefined ? [] : [{ step: "policies", text: policies.replaceAll(",", ", ") || "none" }]),
    ...(serial ? [{ step: "token", text: `${serial} (${tokenType ?? "unknown"})` }] : []),
    { step: "verdict", text: verdict, afterMs },
  ];
}

function stepLines(dictionary: Dictionary, step: TraceStep): TraceLine[] {
  const { afterMs } = step;
  switch (step.kind) {
    case "decision":
      return decisionLines(step.entry, afterMs);
    case "wait":
      return [{ step: "waiting", text: "for the user to answer on the phone", afterMs }];
    case "reply": {
      const text = `${step.packet ? packetName(step.packet) : ""}${step.isRepeat ? ", as before: this is a retransmission" : ""}`;
      return [{ step: "reply", text, afterMs }, ...attributeLines(dictionary, step.packet)];
    }
    case "drop": {
      const text = [`${DROP_CAUSES[step.cause]} (${step.cause})`, step.detail].filter(Boolean).join(": ");
      return [{ step: "no reply", text, afterMs }];
    }
  }
}

function formatTrace(dictionary: Dictionary, { packet, steps }: TracedRequest): TraceLine[] {
  return [
    { step: "request", text: packet ? `${packetName(packet)}, id ${packet.id}` : "not RADIUS" },
    ...attributeLines(dictionary, packet),
    ...steps.flatMap((step) => stepLines(dictionary, step)),
  ];
}

/** Ends when the daemon does. */
export async function* traceRadius(
  { config }: Operator,
  filter: { user?: string; client?: string },
): AsyncGenerator<TraceEvent> {
  const dictionary = loadDictionary(config.radius.dictionaries);
  const feed = await followDaemon(config.dataFolder, "trace", filter);
  if (!feed)
    throw new Fault("not_found", "the daemon is not running", { hint: "start it with 'watchword serve'" });
  for await (const line of feed) {
    if ("item" in line)
      yield { kind: "request", request: line.item, lines: formatTrace(dictionary, line.item) };
    else yield "lost" in line ? { kind: "lost", count: line.lost } : { kind: "ready" };
  }
}
