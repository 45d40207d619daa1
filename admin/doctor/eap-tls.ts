// Whether certificates can log in by EAP-TLS, and will still do so tomorrow.
import type { X509Certificate } from "node:crypto";
import { HOUR } from "../../engine/base/duration.js";
import { errorMessage } from "../../engine/base/fault.js";
import { isListOf, readRevocationLists } from "../../engine/base/revocation-lists.js";
import { readCertificateFile, splitCertificates } from "../../engine/base/trust.js";
import { listCas } from "../../engine/ca/operations/authorities.js";
import { AUTHENTICATION_ACTIONS } from "../../engine/login/index.js";
import { listPolicies } from "../../engine/policy/operations/policies.js";
import { type Diagnostic, type DoctorCheck, failure, warning } from "./diagnostic.js";

const CRL_NOTICE_HOURS = 48;
const CA_NOTICE_HOURS = 30 * 24;
const FETCH_CRL = "put the CA's newest list there, and have cron do so; see docs/eap-tls.md";

const describeCa = ({ subject }: X509Certificate): string => `the CA ${subject.replaceAll("\n", ", ")}`;

function checkExpiry(
  what: string,
  end: number,
  now: number,
  noticeHours: number,
  remedy: string,
): Diagnostic[] {
  const time = new Date(end).toISOString();
  if (end <= now) return [failure(`${what} expired at ${time}, so its certificates are refused`, remedy)];
  const isNear = end - now < noticeHours * HOUR;
  return isNear
    ? [warning(`${what} expires at ${time}, and its certificates are refused from then on`, remedy)]
    : [];
}

function checkLists(path: string | undefined, cas: readonly X509Certificate[], now: number): Diagnostic[] {
  if (path === undefined)
    return [failure("the certificates of other CAs are refused without a CRL", "set radius.eap.client_crl")];
  try {
    const lists = readRevocationLists(path);
    return [
      ...cas
        .filter((ca) => !lists.some((list) => isListOf(list, ca)))
        .map((ca) =>
          failure(`${path} has no list of ${describeCa(ca)}, so its certificates are refused`, FETCH_CRL),
        ),
      ...lists
        .filter(({ nextUpdate }) => nextUpdate !== Infinity)
        .flatMap(({ nextUpdate }) =>
          checkExpiry(`a CRL in ${path}`, nextUpdate, now, CRL_NOTICE_HOURS, FETCH_CRL),
        ),
    ];
  } catch (error) {
    return [failure(`the certificates of other CAs are refused: ${errorMessage(error)}`, FETCH_CRL)];
  }
}

export const checkEapTls: DoctorCheck = async (operator) => {
  const { clients, methods } = operator.config.radius.eap ?? {};
  const now = operator.environment.now();
  const { name } = AUTHENTICATION_ACTIONS.certificateLogin;
  const hasPolicy = (await operator.perform(listPolicies, { active: true })).some(
    ({ action }) => name in action,
  );
  if (!clients)
    return hasPolicy ? [warning(`a policy has ${name}, but EAP-TLS is off`, "set radius.eap.client_ca")] : [];
  if (!methods?.includes("tls"))
    return [
      warning("radius.eap.client_ca is set, but EAP-TLS is not offered", "add tls to radius.eap.methods"),
    ];

  const cas = readCertificateFile(clients.ca);
  const ours = await operator.perform(listCas, {});
  const ourChains = ours.flatMap(({ certificate }) => splitCertificates(certificate));
  const others = cas.filter((ca) => !ourChains.some(({ publicKey }) => publicKey.equals(ca.publicKey)));
  const allow = `watchword policy set certificates --scope authentication --action ${name}=push`;
  return [
    ...(hasPolicy
      ? []
      : [warning(`EAP-TLS is on, but no policy has ${name}, so nobody can log in with it`, allow)]),
    ...cas.flatMap((ca) =>
      checkExpiry(
        describeCa(ca),
        Date.parse(ca.validTo),
        now,
        CA_NOTICE_HOURS,
        `put its renewed certificate into ${clients.ca}, then run 'watchword reload'`,
      ),
    ),
    ...(others.length > 0 ? checkLists(clients.crl, others, now) : []),
    ...(others.length > 0 && !clients.userFrom
      ? [failure("the certificates of other CAs lead to no user", "set radius.eap.user_from")]
      : []),
  ];
};
