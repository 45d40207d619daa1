import type { KeysStatus } from "../../admin/keys/keys.js";
import type { NodeKeyReport } from "../../engine/crypto/index.js";
import type { ReencryptProgress } from "../../engine/crypto/operations/re-encrypt.js";
import { describeDaemon, describeHsmKey, describeUsage, MODULES } from "../../tui/text/keys.js";
import { alignColumns, type JsonFlags } from "../terminal/listing.js";
import { jsonLines, printAll, printToStderr } from "../terminal/output.js";
import { isoTime, localTime } from "../terminal/time.js";

const PROGRESS_STEPS = 20;

function describeNode({ node, isRunning, seen, current, newest, problem }: NodeKeyReport): string {
  if (!isRunning) return `${node}, not seen since ${localTime(isoTime(seen))}`;
  const staged = newest !== undefined && newest !== current ? `, has ${newest}` : "";
  return `${node}, uses ${current}${staged}${problem === undefined ? "" : `; ${problem}`}`;
}

export function printKeys(status: KeysStatus, { json }: JsonFlags): Promise<void> {
  const { module, unfinished, daemon, otherNodes } = status;
  const keys = status.keys.map((key) => ({
    ...key,
    created: key.created === undefined ? null : isoTime(key.created),
  }));
  if (json) {
    const nodes = otherNodes.map((node) => ({ ...node, seen: isoTime(node.seen) }));
    return printAll(
      jsonLines({ module, unfinished: unfinished ?? null, daemon: daemon ?? null, keys, otherNodes: nodes }),
    );
  }
  const summary = alignColumns([
    ["Module", MODULES[module]],
    ["Daemon", describeDaemon(daemon)],
    ...otherNodes.map((node) => [`Node ${node.host}`, describeNode(node)]),
    ...(unfinished ? [["Rotation", "unfinished; 'watchword keys rotate' finishes it"]] : []),
  ]);
  const table = alignColumns([
    ["KEY", "ROLE", "CREATED", "IN THE HSM", "NEEDED BY"],
    ...status.keys.map((key) => [
      key.id,
      key.role,
      key.created === undefined ? undefined : localTime(isoTime(key.created)),
      key.device && describeHsmKey(key.device),
      describeUsage(key),
    ]),
  ]);
  return printAll([...summary, "", ...table]);
}

/** A line for each twentieth of the work, which suits a terminal and a log alike. */
export function progressReporter(): ReencryptProgress {
  let shown = 0;
  return (done, total) => {
    const step = Math.floor((done / total) * PROGRESS_STEPS);
    if (step > shown && done < total) printToStderr(`${done} of ${total} tokens`);
    shown = step;
  };
}
