import { servesRadius } from "../../daemon/config/radius.js";
import { listAdmins } from "../../engine/access/operations/admins.js";
import { listAudit } from "../../engine/audit/operations/audit.js";
import { mailboxField } from "../../engine/delivery/index.js";
import { SUBSCRIPTION_ENDED } from "../../engine/delivery/index.js";
import { inspectPush, type SomeTokens } from "../../engine/tokens/operations/push-setup.js";
import type { Operator } from "../operator.js";
import { loadClients } from "../radius/clients.js";
import { type Diagnostic, type DoctorCheck, failure, warning } from "./diagnostic.js";

const REPORT_DAYS = 7;
const MAX_REPORTS = 20;
const MAX_FAILED_RINGS = 200;

function aboutTokens({ count, serials }: SomeTokens, diagnose: (names: string) => Diagnostic): Diagnostic[] {
  const more = count > serials.length ? ` and ${count - serials.length} more` : "";
  return count === 0 ? [] : [diagnose(serials.join(", ") + more)];
}

async function checkReports(operator: Operator): Promise<Diagnostic[]> {
  const filter = {
    reason: "approval_reported",
    success: false,
    timelimit: `${REPORT_DAYS}d`,
    page_size: MAX_REPORTS,
  };
  const users = new Set(
    (await operator.perform(listAudit, filter)).items.map(({ login, realm }) => `${login}@${realm}`),
  );
  const diagnostics = [...users].map((user) =>
    warning(
      `${user} answered 'This was not me' within the last ${REPORT_DAYS} days, so someone else knew the password or PIN`,
      "have it changed, if that has not been done since",
    ),
  );
  if ((await operator.perform(listAdmins, {})).some(({ email }) => mailboxField.safeParse(email).success))
    return diagnostics;
  const remedy = "watchword admin email NAME ADDRESS";
  return [
    ...diagnostics,
    warning("no admin has a mail address, so none is mailed when a user answers 'This was not me'", remedy),
  ];
}

/** Such a login only times out, so nothing else would tell of a firewall that keeps every phone silent. */
async function checkFailedRings(operator: Operator): Promise<Diagnostic[]> {
  const filter = { reason: "delivery_outage", action_detail: "* was not rung: *", timelimit: "1d" };
  const { items } = await operator.perform(listAudit, { ...filter, page_size: MAX_FAILED_RINGS });
  // One phone's subscription may end at any time, and its owner fixes that.
  const last = items.find(({ detail }) => !detail.includes(SUBSCRIPTION_ENDED));
  if (!last) return [];
  const remedy =
    "check that this server can reach that service on port 443; until then, users must open the app";
  return [warning(`within the last day, ${last.detail}`, remedy)];
}

export const checkPush: DoctorCheck = async (operator) => {
  const clients = servesRadius(operator.config.radius) ? (await loadClients(operator)).clients.all : [];
  const withoutPrompt = clients
    .filter(({ device }) => !device.settings.challenge)
    .flatMap(({ name, networks }) => networks.map(({ base }) => ({ name, address: base.toString() })));
  const setup = await operator.perform(inspectPush, { withoutPrompt });
  return [
    ...setup.missingGateways.map((name) =>
      failure(
        `pushes are to be sent through '${name}', which is no Firebase gateway`,
        `watchword sms add ${name} --type firebase --set 'JSON config file=FILE'`,
      ),
    ),
    ...setup.brokenGateways.map(({ name, problem }) =>
      failure(
        `the Firebase gateway ${name} sends no pushes: ${problem}`,
        "put the service account's key there, readable by the service",
      ),
    ),
    ...aboutTokens(setup.withoutUrl, (names) =>
      failure(
        `the apps of ${names} are not told where to send their answer`,
        "give the enrollment policy push_registration_url=https://HOST/ttype/push",
      ),
    ),
    ...aboutTokens(setup.atFormerUrl, (names) =>
      warning(
        `the apps of ${names} were set up at another address than phones.public_url, and work only while that leads here`,
        "'watchword token show SERIAL' has it as app_url; 'watchword token replace SERIAL' sets the phone up again",
      ),
    ),
    ...(setup.isLockImpossible
      ? [
          failure(
            "approver_require_lock needs a host name in phones.public_url, since browsers refuse WebAuthn at an IP address",
            "watchword config set phones.public_url https://NAME --restart",
          ),
        ]
      : []),
    ...aboutTokens(setup.unreachable, (names) =>
      warning(
        `no gateway sends pushes to ${names}, and a policy says push_allow_polling=deny`,
        "let their owners poll, or enroll them again with a Firebase gateway",
      ),
    ),
    ...aboutTokens(setup.paused, (names) =>
      warning(
        `pushes to ${names} are paused, because too many were not approved`,
        "ask the owner whether someone else has the password; 'watchword token reset SERIAL' lifts the pause",
      ),
    ),
    ...setup.cannotMatch.map((client) =>
      warning(
        `a policy wants number matching at the client ${client}, which cannot prompt, so logins by push are refused there`,
        "have its users type a code, or leave the client out of that policy",
      ),
    ),
    ...setup.unverified.map((policy) =>
      warning(
        `under the policy ${policy}, the app does not verify that it talks to this server`,
        "use an https:// URL with a certificate that phones trust, and no push_ssl_verify=0",
      ),
    ),
    ...(setup.lacksCustomOptions
      ? [
          warning(
            "a policy says push_presence_options=CUSTOM, but none gives the options, so letters are used",
            "add push_presence_custom_options=ONE:TWO:THREE",
          ),
        ]
      : []),
    ...(setup.hasPhones ? [...(await checkFailedRings(operator)), ...(await checkReports(operator))] : []),
  ];
};
