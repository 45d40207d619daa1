// Writes the profiles that make devices trust this server and no other.
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { Fault } from "../../../engine/base/fault.js";
import { createFile } from "../../../engine/base/files.js";
import { readFileUpTo } from "../../../engine/base/text-file.js";
import { readCertificateFile, splitCertificates } from "../../../engine/base/trust.js";
import { listCas } from "../../../engine/ca/operations/authorities.js";
import type { Operator } from "../../operator.js";
import { findRoot, readServedChain, readServerName } from "../chain.js";
import { formatAppleProfile } from "./apple.js";
import { PROFILE_METHODS, type ProfileMethod, type WifiNetwork } from "./network.js";
import { formatWindowsProfile } from "./windows.js";
import { formatWpaSupplicantProfile } from "./wpa-supplicant.js";

const MAX_SSID_BYTES = 32;
const MAX_PKCS12_BYTES = 65_536;
const DER_SEQUENCE = 0x30;

export const PROFILE_METHOD_NAMES = Object.keys(PROFILE_METHODS) as ProfileMethod[];

export interface ProfileOptions {
  readonly ssid: string;
  /** A folder, which is made if it is missing. */
  readonly output: string;
  readonly method?: ProfileMethod;
  readonly user?: string;
  /** The root above a certificate that is not from one of our CAs. */
  readonly caFile?: string;
  readonly pkcs12?: string;
}

export interface WrittenProfiles {
  readonly network: WifiNetwork;
  readonly files: readonly { readonly path: string; readonly use: string }[];
  readonly warnings: readonly string[];
}

function chooseMethod(offered: readonly string[], { method, pkcs12 }: ProfileOptions): ProfileMethod {
  const wanted = method ?? (pkcs12 === undefined ? undefined : "tls");
  if (pkcs12 !== undefined && wanted !== "tls")
    throw new Fault("invalid_input", "pkcs12: only the method tls uses a certificate of the user");
  const chosen = PROFILE_METHOD_NAMES.find((name) => name === (wanted ?? name) && offered.includes(name));
  if (chosen) return chosen;
  throw new Fault("bad_configuration", `the server does not offer the method ${wanted ?? "ttls"}`, {
    hint: wanted === "tls" ? "see docs/eap-tls.md" : "add it to radius.eap.methods",
  });
}

function readPkcs12(path: string): Buffer {
  const bytes = readFileUpTo(path, MAX_PKCS12_BYTES);
  if (bytes[0] !== DER_SEQUENCE) throw new Fault("invalid_input", `pkcs12: ${path} is not a PKCS#12 file`);
  return bytes;
}

async function describeNetwork(operator: Operator, options: ProfileOptions): Promise<WifiNetwork> {
  const { ssid, user, caFile, pkcs12 } = options;
  if (!/^\P{Cc}+$/u.test(ssid) || Buffer.byteLength(ssid) > MAX_SSID_BYTES)
    throw new Fault("invalid_input", `ssid: must be 1 to ${MAX_SSID_BYTES} bytes of printable text`);
  if (user !== undefined && !/^\P{Cc}{1,253}$/u.test(user))
    throw new Fault("invalid_input", "user: must be 1 to 253 printable characters");
  const [served, ...sentAlong] = readServedChain(operator.config);
  if (!served)
    throw new Fault("bad_configuration", "EAP has no certificate", {
      hint: "run 'watchword eap enable NAME'",
    });
  const serverName = readServerName(served);
  if (serverName === undefined) {
    throw new Fault("bad_configuration", "the EAP certificate has no DNS name for devices to compare", {
      hint: "get one with a subject alternative name that is no wildcard",
    });
  }
  const ours = (await operator.perform(listCas, {})).flatMap((ca) => splitCertificates(ca.certificate));
  const root = findRoot(served, [...(caFile ? readCertificateFile(caFile) : []), ...sentAlong, ...ours]);
  if (!root) {
    throw new Fault("bad_configuration", "the root CA above the EAP certificate is not known", {
      hint: "name its file with --ca-file, and put any intermediates into radius.eap.certificate",
    });
  }
  const method = chooseMethod(operator.config.radius.eap?.methods ?? [], options);
  return { ssid, method, serverName, root, user, pkcs12: pkcs12 ? readPkcs12(pkcs12) : undefined };
}

/** Files of the same names are replaced. Those that hold a user's key are for the owner alone. */
export async function writeProfiles(operator: Operator, options: ProfileOptions): Promise<WrittenProfiles> {
  const network = await describeNetwork(operator, options);
  const suitsApple = network.method !== "tls" || network.pkcs12 !== undefined;
  const contents = [
    ...(suitsApple ? [["apple.mobileconfig", "iOS and macOS", formatAppleProfile(network)] as const] : []),
    ["windows.xml", "Windows, together with ca.crt", formatWindowsProfile(network)],
    ["wpa_supplicant.conf", "Linux", formatWpaSupplicantProfile(network)],
    ["ca.crt", `Windows, and Android with the domain ${network.serverName}`, network.root.toString()],
  ] as const;
  mkdirSync(options.output, { recursive: true });
  const files = contents.map(([name, use, content]) => {
    const path = join(options.output, name);
    rmSync(path, { force: true });
    createFile(path, content, network.pkcs12 ? 0o600 : 0o644);
    return { path, use };
  });
  const warnings = suitsApple ? [] : ["Apple's profile is left out: for EAP-TLS it needs --pkcs12"];
  return { network, files, warnings };
}
