// The tables [radius.eap], [radius.radsec] and [radius.accounting] of watchword.toml, as the daemon uses them.
import { resolve } from "node:path";
import type { SecureVersion } from "node:tls";
import type { z } from "#zod";
import { DAY, SECOND } from "../../engine/base/duration.js";
import type { NameField } from "../../radius/auth/eap/certificate-names.js";
import { METHOD_NAMES, type MethodName } from "../../radius/auth/eap/settings.js";
import type { RadsecOptions } from "../../radius/radsec/server.js";
import type { configSchema } from "./schema.js";

interface PairFiles {
  readonly certificate: string;
  readonly key: string;
}

export interface RadsecFiles extends PairFiles {
  readonly ca: string;
  readonly crl: string | undefined;
}

export interface EapService {
  readonly files: PairFiles;
  readonly methods: readonly MethodName[];
  readonly maxVersion: SecureVersion;
  /** Whose certificates EAP-TLS takes. */
  readonly clients?: { readonly ca: string; readonly crl?: string; readonly userFrom?: NameField };
}

export interface RadiusServices {
  readonly eap?: EapService;
  readonly radsec?: Omit<RadsecOptions, "certificates"> & { readonly files: RadsecFiles };
  readonly accounting: { readonly listen: readonly string[]; readonly keepMs: number };
}

type Settings = z.output<typeof configSchema>["radius"];

export function buildRadiusServices(folder: string, { eap, radsec, accounting }: Settings): RadiusServices {
  const resolvePair = ({ certificate, key }: PairFiles): PairFiles => ({
    certificate: resolve(folder, certificate),
    key: resolve(folder, key),
  });
  return {
    eap: eap && {
      files: resolvePair(eap),
      methods: eap.methods ?? METHOD_NAMES.filter((name) => name !== "tls" || eap.client_ca),
      maxVersion: `TLSv${eap.max_tls_version}`,
      clients:
        eap.client_ca === undefined
          ? undefined
          : {
              ca: resolve(folder, eap.client_ca),
              crl: eap.client_crl && resolve(folder, eap.client_crl),
              userFrom: eap.user_from,
            },
    },
    radsec: radsec && {
      listen: radsec.listen,
      maxConnections: radsec.max_connections,
      idleMs: radsec.idle_timeout * SECOND,
      accounting: radsec.accounting,
      files: {
        ...resolvePair(radsec),
        ca: resolve(folder, radsec.client_ca),
        crl: radsec.client_crl && resolve(folder, radsec.client_crl),
      },
    },
    accounting: { listen: accounting.listen, keepMs: accounting.keep_days * DAY },
  };
}

export const servesRadius = (radius: RadiusServices & { readonly listen: readonly string[] }): boolean =>
  radius.listen.length > 0 || radius.accounting.listen.length > 0 || radius.radsec !== undefined;

/** Every certificate, key and revocation list that the tables name. */
export function radiusTlsPaths({ eap, radsec }: RadiusServices): string[] {
  const { certificate, key, ca, crl } = radsec?.files ?? {};
  const forEap = [eap?.files.certificate, eap?.files.key, eap?.clients?.ca, eap?.clients?.crl];
  return [...forEap, certificate, key, ca, crl].filter((path) => path !== undefined);
}
