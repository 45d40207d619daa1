import { Fault } from "../../engine/base/fault.js";
import { isExpectedError } from "../expected.js";
import type { Operator } from "../operator.js";
import { checkAdmins } from "./admins.js";
import { checkAttributes } from "./attributes.js";
import { checkAuditFeed } from "./audit-feed.js";
import { checkBaseline, checkNotices } from "./baseline.js";
import { checkClients, checkConfiguration, checkNodeClients, checkRotations } from "./clients.js";
import { checkClock } from "./clock.js";
import { checkDatabase } from "./database.js";
import { type Diagnostic, type DoctorCheck, failure } from "./diagnostic.js";
import { checkEapGateways } from "./eap-gateways.js";
import { checkEapTls } from "./eap-tls.js";
import { checkEventHandlers } from "./event-handlers.js";
import { checkLockout } from "./lockout.js";
import { checkChallenges } from "./challenges.js";
import { checkTakeover } from "./takeover.js";
import { checkWeakTypeRights } from "./weak-types.js";
import { checkPermissions } from "./permissions.js";
import { checkDelivery } from "./delivery.js";
import { checkPhones } from "./phones.js";
import { checkPatterns, checkPolicies } from "./policies.js";
import { checkPorts } from "./ports.js";
import { checkPush } from "./push.js";
import { checkPushClients } from "./push-clients.js";
import { checkAuditChain, checkBackups, checkCertificates, checkKeys, checkUserStores } from "./state.js";
import { checkLoginEnrollment } from "./login-enrollment.js";
import { checkRollouts } from "./rollouts.js";
import { checkRuntime } from "./runtime.js";
import { checkTokenOwners } from "./token-owners.js";
import { checkPasskeys } from "./passkeys.js";
import { checkFirstFactors, checkIndexedSecrets, checkTemplates, checkYubikeys } from "./tokens.js";
import { checkWorkers } from "./workers.js";

const CHECKS = {
  configuration: checkConfiguration,
  runtime: checkRuntime,
  permissions: checkPermissions,
  database: checkDatabase,
  keys: checkKeys,
  workers: checkWorkers,
  ports: checkPorts,
  clock: checkClock,
  resolvers: checkUserStores,
  owners: checkTokenOwners,
  attributes: checkAttributes,
  baseline: checkBaseline,
  factors: checkFirstFactors,
  notices: checkNotices,
  delivery: checkDelivery,
  lockout: checkLockout,
  policies: checkPolicies,
  handlers: checkEventHandlers,
  admins: checkAdmins,
  rollouts: checkRollouts,
  enrollment: checkLoginEnrollment,
  patterns: checkPatterns,
  challenges: checkChallenges,
  takeover: checkTakeover,
  rights: checkWeakTypeRights,
  secrets: checkClients,
  rotations: checkRotations,
  nodes: checkNodeClients,
  devices: checkPushClients,
  gateways: checkEapGateways,
  "eap-tls": checkEapTls,
  certificates: checkCertificates,
  phones: checkPhones,
  templates: checkTemplates,
  yubikeys: checkYubikeys,
  positions: checkIndexedSecrets,
  passkeys: checkPasskeys,
  push: checkPush,
  backups: checkBackups,
  audit: checkAuditChain,
  feed: checkAuditFeed,
} satisfies Record<string, DoctorCheck>;

export type CheckName = keyof typeof CHECKS;
export const CHECK_NAMES = Object.keys(CHECKS) as CheckName[];

export async function runCheck(operator: Operator, name: CheckName): Promise<Diagnostic[]> {
  try {
    return await CHECKS[name](operator);
  } catch (error) {
    if (!isExpectedError(error)) throw error;
    return [failure(error.message, (error instanceof Fault && error.hint) || "fix that, and run this again")];
  }
}
