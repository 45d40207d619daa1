// Yubico's validation protocol 2.0, as a server. Clients such as pam_yubico send a code without a user's name.
import type { Logins } from "../../login/request.js";
import { openSecretSetting } from "../../secret-settings.js";
import { sameText, Secret } from "../../secret.js";
import { build } from "../../store/sql.js";
import { numberOfPublicId } from "../../tokens/yubico/modhex.js";
import { type Fields, signatureOf } from "../../tokens/yubico/signature.js";
import { BLOCK_CHARACTERS, PREFIX, validationClientKey, yubikey } from "../../tokens/yubico/yubikey.js";
import type { Visit } from "./visit.js";

const USUAL_PREFIX_LENGTH = 12;
/** Both are echoed in a reply that is made of lines. */
const [OTP, NONCE] = [/^[!-~]{32,256}$/, /^\w{16,64}$/];

export type YubicoStatus =
  | "OK"
  | "BAD_OTP"
  | "REPLAYED_OTP"
  | "BAD_SIGNATURE"
  | "MISSING_PARAMETER"
  | "NO_SUCH_CLIENT"
  | "OPERATION_NOT_ALLOWED"
  | "BACKEND_ERROR";

export interface YubicoVerdict {
  readonly status: YubicoStatus;
  /** The request's `otp` and `nonce`, if they are well formed. */
  readonly echo: Fields;
  /** Gives `h`. It is empty for an unknown client. */
  sign(fields: Fields): string;
}

/** A PIN may stand before the public id, so every length of the id is tried, the usual one first. */
async function serialOf({ services }: Visit, otp: string): Promise<string | undefined> {
  const before = otp.slice(0, -BLOCK_CHARACTERS).toLowerCase();
  const lengths = [USUAL_PREFIX_LENGTH, ...Array.from({ length: 16 }, (_, index) => 32 - 2 * index)];
  const ids = new Set(
    lengths.map((length) => before.slice(-length)).filter((id) => numberOfPublicId(id) !== undefined),
  );
  const ours = build.selectFrom("token").select("serial").where("type", "=", yubikey.name).limit(1);
  for (const id of ids) {
    const numbered = ["1", "2"].map((slot) => `${yubikey.serialPrefix}${numberOfPublicId(id) ?? ""}_${slot}`);
    const [row] = await services.database.background.all(
      ours
        .where((token) =>
          token.or([token("info", "like", `%"${PREFIX}":"${id}"%`), token("serial", "in", numbered)]),
        )
        .orderBy("active", "desc"),
    );
    if (row) return row.serial;
  }
  return undefined;
}

async function statusOf(visit: Visit, logins: Logins, otp: string): Promise<YubicoStatus> {
  const { origin } = visit;
  const serial = await serialOf(visit, otp);
  const verdict = await (serial === undefined
    ? logins.refuse({ origin, user: "", problem: `no yubikey token has this public id as its ${PREFIX}` })
    : logins.check({ origin, serial, password: new Secret(otp) }));
  if (verdict.kind === "accept") return "OK";
  if (verdict.kind === "unavailable") return "BACKEND_ERROR";
  if (verdict.kind === "reject" && verdict.reason === "api_key_required") return "OPERATION_NOT_ALLOWED";
  return verdict.kind === "reject" && verdict.reason === "code_reused" ? "REPLAYED_OTP" : "BAD_OTP";
}

export async function verifyYubikey(visit: Visit, logins: Logins, asked: Fields): Promise<YubicoVerdict> {
  const { id = "", otp = "", nonce = "", h } = asked;
  const apiKey = await openSecretSetting(
    visit.services.keys,
    visit.configuration.definitions,
    validationClientKey(id),
  );
  const echo = { ...(NONCE.test(nonce) && { nonce }), ...(OTP.test(otp) && { otp }) };
  const saying = (status: YubicoStatus): YubicoVerdict => ({
    status,
    echo,
    sign: (fields) => (apiKey ? signatureOf(fields, apiKey) : ""),
  });
  async function refusing(status: YubicoStatus, problem: string): Promise<YubicoVerdict> {
    await logins.refuse({ origin: visit.origin, user: "", problem });
    return saying(status);
  }
  if (id === "" || otp === "" || !NONCE.test(nonce))
    return refusing("MISSING_PARAMETER", "id, otp or nonce is missing or malformed");
  if (!apiKey)
    return refusing("NO_SUCH_CLIENT", "no validation client has this id; see 'watchword yubikey client'");
  // Some clients leave a plus sign unescaped.
  if (h !== undefined && !sameText(h.replaceAll(" ", "+"), signatureOf(asked, apiKey))) {
    return refusing("BAD_SIGNATURE", `the request is not signed with the key of the validation client ${id}`);
  }
  return OTP.test(otp)
    ? saying(await statusOf(visit, logins, otp))
    : refusing("BAD_OTP", "the code is malformed");
}
