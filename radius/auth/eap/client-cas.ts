// The CAs whose certificates EAP-TLS takes, and their revocation lists.
import { hash, type X509Certificate } from "node:crypto";
import { statSync } from "node:fs";
import type { SecureContext, SecureContextOptions } from "node:tls";
import { errorMessage } from "../../../engine/base/fault.js";
import { readRevocationLists, type RevocationList } from "../../../engine/base/revocation-lists.js";

/** OpenSSL's limit for a session's context. */
const CONTEXT_ID_LENGTH = 32;
const NO_CRL = "another CA's certificate needs its revocation list in radius.eap.client_crl";

/** What one conversation checks a certificate against. */
export interface ClientTrust {
  /** The same for the same CAs and lists. */
  readonly id: string;
  readonly context: SecureContext;
  /** Why nobody can tell whether a certificate is revoked. */
  readonly crlProblem: string | undefined;
  /** When the first of the lists is out of date. */
  readonly nextUpdate: number;
}

type CreateContext = (options: SecureContextOptions) => SecureContext;

/** A missing or damaged list keeps out the certificates that depend on it, and stops no other login. */
function tryReadLists(path: string | undefined): { lists: RevocationList[]; crlProblem?: string } {
  try {
    return path === undefined ? { lists: [], crlProblem: NO_CRL } : { lists: readRevocationLists(path) };
  } catch (error) {
    return { lists: [], crlProblem: errorMessage(error) };
  }
}

/** Changes with the file's content, owner or mode. */
function readFileVersion(path: string): string {
  try {
    const { ino, ctimeMs, size } = statSync(path);
    return [ino, ctimeMs, size].join();
  } catch (error) {
    return errorMessage(error);
  }
}

export class ClientCas {
  readonly certificates: readonly X509Certificate[];
  readonly #crlPath: string | undefined;
  readonly #createContext: CreateContext;
  #loaded: { readonly version: string; readonly trust: ClientTrust } | undefined;

  constructor(
    certificates: readonly X509Certificate[],
    crlPath: string | undefined,
    createContext: CreateContext,
  ) {
    this.certificates = certificates;
    this.#crlPath = crlPath;
    this.#createContext = createContext;
  }

  /** Reads the lists again if their file has changed, so that a revocation does not wait for a reload. */
  current(): ClientTrust {
    const version = this.#crlPath === undefined ? "" : readFileVersion(this.#crlPath);
    if (this.#loaded?.version !== version) this.#loaded = { version, trust: this.#load() };
    return this.#loaded.trust;
  }

  #load(): ClientTrust {
    const { lists, crlProblem } = tryReadLists(this.#crlPath);
    const [ca, crl] = [this.certificates.map(String), lists.map(({ pem }) => pem)];
    // A resumed session is not verified again. TLS resumes one only under the same id, and so under the same lists.
    const id = hash("sha256", [...ca, ...crl].join("")).slice(0, CONTEXT_ID_LENGTH);
    return {
      id,
      context: this.#createContext({ ca, crl, sessionIdContext: id }),
      crlProblem,
      nextUpdate: Math.min(...lists.map(({ nextUpdate }) => nextUpdate)),
    };
  }
}
