// EAP-TLS (RFC 5216, and RFC 9190 for TLS 1.3). The handshake proves the key, and the engine judges whose it is.
import type { X509Certificate } from "node:crypto";
import { isIssuedBy } from "../../../engine/base/trust.js";
import { NAME_FIELDS, type NameField } from "./certificate-names.js";
import type { ClientCas, ClientTrust } from "./client-cas.js";
import type { EapMethod } from "./method.js";
import { EapError, EapType } from "./packet.js";
import { splitSessionKeys, type Tunnel } from "./tunnel.js";

const STALE_CRL = "a revocation list in radius.eap.client_crl is out of date";
/** By OpenSSL's codes. */
const VERIFY_PROBLEMS: Readonly<Partial<Record<string, string>>> = {
  CERT_REVOKED: "the certificate, or a CA above it, is revoked",
  CRL_HAS_EXPIRED: STALE_CRL,
  UNABLE_TO_GET_CRL: "radius.eap.client_crl lacks the list of the certificate's CA, or of a CA above it",
};

/** `trust` is what the handshake began with. A peer can hold that open while its certificate is being revoked. */
function findChainProblem(
  tunnel: Tunnel,
  trust: ClientTrust,
  cas: ClientCas,
  now: number,
): string | undefined {
  if (cas.current().id !== trust.id)
    return "radius.eap.client_crl has changed during the handshake; the device must try again";
  if (trust.crlProblem !== undefined) return trust.crlProblem;
  const error = tunnel.verifyError;
  if (error) return VERIFY_PROBLEMS[error.code ?? ""] ?? `the certificate does not verify: ${error.message}`;
  return tunnel.isResumed && now >= trust.nextUpdate ? STALE_CRL : undefined;
}

/** Without one clear name, the common name serves for the log. */
function readUserName(
  certificate: X509Certificate,
  field: NameField | undefined,
): { name: string; problem?: string } {
  const [name, ...others] = field ? NAME_FIELDS[field](certificate) : [];
  if (name && others.length === 0) return { name };
  const problem = field
    ? `the certificate does not have exactly one ${field}, which radius.eap.user_from names`
    : "another CA's certificate needs radius.eap.user_from";
  return { name: NAME_FIELDS.cn(certificate)[0] ?? certificate.serialNumber, problem };
}

/** The identity that the peer has sent proves nothing, and is not used. */
export const createTlsMethod = (cas: ClientCas, userFrom: NameField | undefined): EapMethod => ({
  type: EapType.Tls,
  title: "EAP-TLS",
  async run(channel, host) {
    const trust = cas.current();
    const tunnel = await host.openTunnel(channel, { context: trust.context, requestsCertificate: true });
    const certificate = tunnel.peerCertificate;
    if (!certificate)
      throw new EapError("the peer sent no certificate in EAP-TLS; it may have none from these CAs");
    const { name, problem } = readUserName(certificate, userFrom);
    host.noteName(Buffer.from(name));
    // Directly, so that a root does not bring in every other CA below it.
    if (!cas.certificates.some((ca) => isIssuedBy(certificate, ca)))
      throw new EapError("the peer's certificate was not issued by a CA in radius.eap.client_ca");

    const outcome = await host.logIn({
      kind: "certificate",
      name: Buffer.from(name),
      certificate: {
        pem: certificate.toString(),
        problem: findChainProblem(tunnel, trust, cas, host.now()) ?? problem,
      },
    });
    if (outcome.kind !== "accept") throw new EapError("EAP-TLS cannot carry a challenge");
    await tunnel.indicateSuccess();
    return splitSessionKeys(tunnel.keyMaterial(EapType.Tls, "client EAP encryption"));
  },
});
