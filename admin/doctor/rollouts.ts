import { DAY } from "../../engine/base/duration.js";
import { SIGN_IN_ACTIONS, USERSTORE } from "../../engine/login/index.js";
import { listPolicies } from "../../engine/policy/operations/policies.js";
import { NO_PASSTHRU, usesOldServer } from "../../engine/rollout/index.js";
import { listRollouts, type RolloutView } from "../../engine/rollout/operations/progress.js";
import { listRealms } from "../../engine/users/operations/realms.js";
import type { Operator } from "../operator.js";
import { loadClients } from "../radius/clients.js";
import { type Diagnostic, type DoctorCheck, failure, warning } from "./diagnostic.js";

/** A deadline this near is worth a warning, if there are people who have not been told of it. */
const NEAR_MS = 3 * DAY;

function checkPeople(
  { name, waves, progress, exemptGroups, passthru }: RolloutView,
  now: number,
): Diagnostic[] {
  const list = (state: string): string => `'watchword rollout users ${name} --state ${state}' lists them`;
  const found: Diagnostic[] = [];
  if (progress.unreachable > 0)
    found.push(
      warning(
        `people of the roll-out ${name} whom no mail reaches: ${progress.unreachable}`,
        `${list("unreachable")}; 'watchword link add USER' prints a link`,
      ),
    );
  if (progress.overdue > 0)
    found.push(
      warning(
        `people of the roll-out ${name} who can no longer log in: ${progress.overdue}`,
        list("overdue"),
      ),
    );
  if (progress.exempt > 0 && passthru === USERSTORE)
    found.push(
      warning(
        `accounts that log in by password alone with no deadline, because they are in ${exemptGroups.join(" or ")}: ${progress.exempt}`,
        `${list("exempt")}; keep it to service accounts`,
      ),
    );
  for (const wave of waves) {
    const title = `the wave ${wave.name} of the roll-out ${name}`;
    if (wave.deadline > now && wave.progress.total === 0)
      found.push(
        warning(
          `${title} has nobody in it`,
          `'watchword rollout sync ${name}' lists groups that have no members`,
        ),
      );
    if (wave.deadline > now && wave.deadline - now < NEAR_MS && wave.progress.waiting > 0)
      found.push(
        warning(
          `${title} ends soon, and ${wave.progress.waiting} of its people have had no mail yet`,
          `watchword rollout wave set ${name} ${wave.name} --deadline 14d`,
        ),
      );
  }
  return found;
}

/** Whoever cannot log in by password could still enroll with it, and so could a thief. An old server guards sign-ins too. */
async function checkSelfService(operator: Operator, rollout: RolloutView): Promise<Diagnostic[]> {
  const { name, realm, passthru, progress } = rollout;
  const shutOut = passthru === NO_PASSTHRU ? progress.total - progress.enrolled : progress.overdue;
  if (shutOut === 0 || usesOldServer(rollout)) return [];
  const { name: action } = SIGN_IN_ACTIONS.loginMode;
  const isClosed = (await operator.perform(listPolicies, { active: true })).some(
    (policy) =>
      (policy.action[action] ?? USERSTORE) !== USERSTORE &&
      (policy.realm.length === 0 || policy.realm.some((each) => [realm, "*"].includes(each))),
  );
  if (isClosed) return [];
  return [
    warning(
      `people whom the roll-out ${name} does not let in can still enroll a first token in self-service, by their password alone`,
      `to allow only links: watchword policy set sign-in-${realm} --scope webui --realm ${realm} --action ${action}=privacyIDEA`,
    ),
  ];
}

async function checkDevices(
  operator: Operator,
  { name, passthru, progress }: RolloutView,
): Promise<Diagnostic[]> {
  const { total, enrolled, overdue, exempt } = progress;
  if (passthru === NO_PASSTHRU || enrolled + overdue === total + exempt) return [];
  return (await loadClients(operator)).clients.all
    .filter(({ device }) => device.settings.second_factor_only)
    .map((client) =>
      warning(
        `the client ${client.name} has second_factor_only, so the roll-out ${name} lets nobody in there without a token`,
        "point that device at Watchword only once its users have enrolled",
      ),
    );
}

export const checkRollouts: DoctorCheck = async (operator) => {
  const found: Diagnostic[] = [];
  for (const rollout of await operator.perform(listRollouts, {})) {
    const { name, realm, state, mailProblem } = rollout;
    if (state === "draft") continue;
    if (!(await operator.perform(listRealms, {})).some((each) => each.name === realm))
      found.push(
        warning(
          `the realm ${realm} of the roll-out ${name} no longer exists`,
          `watchword rollout delete ${name}`,
        ),
      );
    if (!operator.config.http?.pages)
      found.push(
        failure(
          `the links of the roll-out ${name} lead nowhere, because the browser pages are off`,
          "set http.listen in watchword.toml, and leave http.pages on",
        ),
      );
    if (mailProblem !== undefined)
      found.push(
        warning(
          `the roll-out ${name} sends no mail: ${mailProblem}`,
          "fix that; sending then resumes by itself",
        ),
      );
    if (state === "paused")
      found.push(
        warning(
          `the roll-out ${name} sends no mail while it is paused, but its deadlines still apply`,
          `watchword rollout start ${name}`,
        ),
      );
    found.push(
      ...checkPeople(rollout, operator.environment.now()),
      ...(await checkSelfService(operator, rollout)),
      ...(await checkDevices(operator, rollout)),
    );
  }
  return found;
};
