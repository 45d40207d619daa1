import { inspectNotices } from "../../engine/baseline/operations/baseline.js";
import { MAIL_SERVER } from "../../engine/delivery/index.js";
import { describeRemedy, findOpenDoors } from "../baseline.js";
import type { Operator } from "../operator.js";
import { type Diagnostic, warning } from "./diagnostic.js";

export async function checkBaseline(operator: Operator): Promise<Diagnostic[]> {
  return (await findOpenDoors(operator)).map((door) => warning(door.problem, describeRemedy(door)));
}

export async function checkNotices(operator: Operator): Promise<Diagnostic[]> {
  const { lacksServer, stuck } = await operator.perform(inspectNotices, {});
  if (lacksServer) {
    const remedy = `add one with 'watchword smtp add', and name it in the setting ${MAIL_SERVER.key}`;
    return [warning("there is no mail server, so nobody is told when their tokens change", remedy)];
  }
  if (stuck.count === 0) return [];
  const problem = `mails to users cannot be sent (${stuck.count} waiting): ${stuck.problem}`;
  return [warning(problem, "fix that; the daemon tries each mail again for a week")];
}
