import type { SecureContextOptions } from "node:tls";
import { readRevocationLists } from "../../engine/base/revocation-lists.js";
import { parsePemCertificates, readCertificateFile, readPem } from "../../engine/base/trust.js";
import { ClientCas } from "../../radius/auth/eap/client-cas.js";
import { type EapSettings, METHODS } from "../../radius/auth/eap/settings.js";
import { createTlsMethod } from "../../radius/auth/eap/tls.js";
import { createTunnelContext } from "../../radius/auth/eap/tunnel.js";
import type { RadsecCertificates } from "../../radius/radsec/server.js";
import { parseExpiry, readTlsFiles } from "./certificate.js";
import type { EapService, RadiusServices } from "./radius.js";

export interface RadiusCertificates {
  readonly eap: (EapSettings & { readonly expires: number }) | undefined;
  readonly radsec: RadsecCertificates | undefined;
}

function buildEapSettings(
  { methods, maxVersion, clients }: EapService,
  pair: { cert: string; key: string },
  mapPath: (path: string) => string,
): EapSettings {
  const createContext = (options?: SecureContextOptions) =>
    createTunnelContext({ ...pair, ...options }, maxVersion);
  const cas =
    clients &&
    new ClientCas(
      readCertificateFile(mapPath(clients.ca)),
      clients.crl && mapPath(clients.crl),
      createContext,
    );
  const all = { ...METHODS, tls: cas && createTlsMethod(cas, clients.userFrom) };
  return { context: createContext(), methods: methods.flatMap((name) => all[name] ?? []) };
}

/** Throws a `Fault` that names the file. `mapPath` says where a file is to be read, if not at its path. */
export function readRadiusCertificates(
  { eap, radsec }: RadiusServices,
  mapPath = (path: string): string => path,
): RadiusCertificates {
  const readPair = ({ certificate, key }: { certificate: string; key: string }) =>
    readTlsFiles({ certificate: mapPath(certificate), key: mapPath(key), isSelfSigned: false });
  const files = radsec?.files;
  const eapPair = eap && readPair(eap.files);
  return {
    eap: eapPair && { ...buildEapSettings(eap, eapPair, mapPath), expires: parseExpiry(eapPair) },
    radsec: files && {
      ...readPair(files),
      ca: parsePemCertificates(readPem(mapPath(files.ca)), files.ca),
      crl:
        files.crl === undefined ? undefined : readRevocationLists(mapPath(files.crl)).map(({ pem }) => pem),
    },
  };
}
