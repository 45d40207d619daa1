import { askDaemon } from "../../daemon/control/client.js";
import { countPostgresHosts } from "../../engine/db/index.js";
import type { Operator } from "../operator.js";
import { type Diagnostic, type DoctorCheck, failure, warning } from "./diagnostic.js";

const turnOn = (setting: string): string =>
  `as PostgreSQL's superuser: alter system set ${setting} = on; select pg_reload_conf();`;

async function checkDurability(operator: Operator): Promise<Diagnostic[]> {
  const { database } = operator.config.storage;
  const durability = await (await operator.open()).health.durability();
  if (!durability || database.dialect !== "postgres") return [];
  const diagnostics: Diagnostic[] = [];
  if (!durability.fsync) {
    const problem = "PostgreSQL runs with fsync = off, so after a power cut used codes can work again";
    diagnostics.push(failure(problem, turnOn("fsync")));
  }
  if (!durability.fullPageWrites) {
    const problem = "PostgreSQL runs with full_page_writes = off, so a power cut can damage tokens";
    diagnostics.push(warning(problem, `unless it is on ZFS or the like, ${turnOn("full_page_writes")}`));
  }
  if (
    !durability.waitsForStandby &&
    (durability.standbys > 0 || (await countPostgresHosts(database.url)) > 1)
  ) {
    const problem = "PostgreSQL does not wait for a standby, so after a failover used codes can work again";
    diagnostics.push(
      warning(problem, "set synchronous_standby_names on every server that can be the primary"),
    );
  }
  return diagnostics;
}

export const checkDatabase: DoctorCheck = async (operator) => {
  const problem = (await askDaemon(operator.config.dataFolder, "status"))?.result.databaseProblem;
  if (problem === undefined) return checkDurability(operator);
  const remedy = "see that the database runs, takes writes, has its standby and has room on its disk";
  return [failure(`the daemon cannot store logins: ${problem}`, remedy)];
};
