// An audit row as a syslog message (RFC 5424) with a JSON or CEF body. docs/siem.md is the reference.
import { isIPv4 } from "node:net";
import { type AuditRecord, type PublicAuditRecord, toPublicRecord } from "../../engine/audit/index.js";
import type { AuditForwardConfig } from "../config/audit-forward.js";

/** rsyslog cuts a message at 8,096 bytes. Others make the rest a message of its own, which a user could then choose. */
const MAX_MESSAGE_BYTES = 8000;
/** So many characters of each field fit, even if each takes six bytes. */
const SHORT_FIELD_LENGTH = 70;

const FACILITY_LOG_AUDIT = 13;
const SEVERITIES = { ordinary: { syslog: 6, cef: 1 }, failed: { syslog: 4, cef: 5 } };

/** What some collector or terminal takes for the end of a line, or for a command. */
const CONTROLS = /[\p{Cc}\p{Zl}\p{Zp}]/gu;

export interface Sender {
  readonly hostname: string;
  readonly version: string;
}

type FeedRecord = PublicAuditRecord & { readonly truncated?: true };

const severityOf = ({ success, outcome }: FeedRecord) =>
  success || outcome === "challenge" ? SEVERITIES.ordinary : SEVERITIES.failed;

const formatJson = (record: FeedRecord): string =>
  JSON.stringify(record).replace(
    CONTROLS,
    (sign) => `\\u${sign.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );

const escapeCefHeader = (text: string): string => text.replace(/[\\|]/g, "\\$&").replace(CONTROLS, " ");

const escapeCefValue = (text: string): string =>
  text.replace(/[\\=]/g, "\\$&").replaceAll("\n", "\\n").replaceAll("\r", "\\r").replace(CONTROLS, " ");

/** CEF's numbered fields take their meaning from a label. */
const labelled = (key: string, label: string, value: string): Record<string, string> =>
  value === "" ? {} : { [`${key}Label`]: label, [key]: value };

function formatCef(record: FeedRecord, { version }: Sender): string {
  const extension = {
    rt: String(Date.parse(record.time)),
    externalId: String(record.id),
    deviceExternalId: record.node,
    act: record.action,
    outcome: record.outcome,
    reason: record.reason,
    suser: record.admin,
    duser: record.user,
    dntdom: record.realm,
    // `src` must be an IPv4 address, and a device may send any text.
    src: isIPv4(record.calling_station) ? record.calling_station : "",
    requestClientApplication: record.user_agent,
    ...labelled("cn1", "seq", String(record.seq)),
    ...labelled("cs1", "hash", record.hash),
    ...labelled("cs2", "client", record.client),
    ...labelled("cs3", "client_name", record.client_name),
    ...labelled("cs4", "calling_station", record.calling_station),
    ...labelled("cs5", "serial", record.serial),
    ...labelled("cs6", "token_type", record.token_type),
    ...labelled("flexString1", "info", record.info),
    ...labelled("flexString2", "policies", record.policies.join()),
    ...labelled("cn2", "truncated", record.truncated ? "1" : ""),
    destinationServiceName: record.resolver,
    msg: record.detail,
  };
  const eventClass = `${record.kind}:${record.outcome}`;
  const header = [
    "Watchword",
    "Watchword",
    version,
    eventClass,
    record.action,
    String(severityOf(record).cef),
  ];
  const pairs = Object.entries(extension)
    .filter(([, value]) => value !== "")
    .map(([key, value]) => `${key}=${escapeCefValue(value)}`);
  return `CEF:0|${header.map(escapeCefHeader).join("|")}|${pairs.join(" ")}`;
}

const BODY_FORMATS = { json: formatJson, cef: formatCef };

function shorten(row: AuditRecord): FeedRecord {
  const fields = Object.entries(row).map(([name, value]) => [
    name,
    typeof value === "string" ? Array.from(value).slice(0, SHORT_FIELD_LENGTH).join("") : value,
  ]);
  return { ...toPublicRecord(Object.fromEntries(fields) as AuditRecord), truncated: true };
}

/** One line, without its framing. */
export function formatMessage(
  row: AuditRecord,
  format: AuditForwardConfig["format"],
  sender: Sender,
): string {
  function build(record: FeedRecord): string {
    const priority = FACILITY_LOG_AUDIT * 8 + severityOf(record).syslog;
    const header = `<${priority}>1 ${record.time} ${sender.hostname} watchword - ${record.kind} -`;
    return `${header} ${BODY_FORMATS[format](record, sender)}`;
  }
  const whole = build(toPublicRecord(row));
  return Buffer.byteLength(whole) <= MAX_MESSAGE_BYTES ? whole : build(shorten(row));
}
