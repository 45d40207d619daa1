import { MINUTE } from "../../engine/base/duration.js";
import { MIN_LOCKOUT_THRESHOLD } from "../../engine/login/index.js";
import { inspectLockout, type StricterDirectory } from "../../engine/login/operations/lockout-setup.js";
import { type Diagnostic, type DoctorCheck, warning } from "./diagnostic.js";

const toMinutes = (spanMs: number): number => Math.ceil(spanMs / MINUTE);

function diagnoseDirectory({
  resolver,
  where,
  threshold,
  windowMs,
  policy,
  limit,
}: StricterDirectory): Diagnostic {
  const span = windowMs === undefined ? "however far apart" : `within ${toMinutes(windowMs)} minutes`;
  const problem = `a password-spraying attack can lock accounts in the directory of ${resolver}: ${where} locks them after ${threshold} wrong passwords ${span}, and the policy ${policy} has lockout=${limit.count}/${toMinutes(limit.spanMs)}m`;
  if (windowMs === undefined)
    return warning(problem, `set pwdFailureCountInterval in ${where}, such as to 1800`);
  if (threshold < MIN_LOCKOUT_THRESHOLD)
    return warning(problem, `raise the directory's threshold to ${MIN_LOCKOUT_THRESHOLD} or more`);
  const value = `${Math.min(threshold, limit.count)}/${toMinutes(Math.max(windowMs, limit.spanMs))}m`;
  return warning(
    problem,
    `watchword policy set lockout-${resolver} --scope authentication --resolver ${resolver} --action lockout=${value}`,
  );
}

export const checkLockout: DoctorCheck = async (operator) => {
  const setup = await operator.perform(inspectLockout, {});
  if (!setup) return [];
  const full = warning(
    "the list of blocked addresses is full, so no further one is blocked",
    "stop the flood at the firewall; 'watchword lockout list' shows the addresses",
  );
  return [
    ...setup.stricterDirectories.map(diagnoseDirectory),
    ...setup.clientsWithoutStation.map((client) =>
      warning(
        `the client ${client} does not send the user's address, so an attacker's wrong passwords make its users wait too`,
        `make the device send Calling-Station-Id, or name its attribute: watchword client set ${client} --set calling_station=ATTRIBUTE`,
      ),
    ),
    ...setup.plainLimits.map((policy) =>
      warning(
        `with auth_max_fail in the policy ${policy}, an attacker can lock a user out, even at the user's usual address`,
        "take auth_max_fail out of that policy; lockout limits the guesses",
      ),
    ),
    ...(setup.isBlockListFull ? [full] : []),
  ];
};
