import { z } from "#zod";
import { errorMessage, Outage } from "../../../base/fault.js";
import { parseFields } from "../../../base/fields.js";
import { timingSafeEqualText } from "../../../base/secret.js";
import { defineSetting } from "../../../config/index.js";
import { sendWebRequest, urlField } from "../../../delivery/index.js";
import type { DelegateAnswer, DelegateContext, DelegateRequest } from "../../delegate.js";
import type { Token } from "../../store/tokens.js";
import type { DelegateTokenType } from "../../type.js";
import { decodeModhex } from "./modhex.js";
import { signYubicoFields, type YubicoFields } from "./signature.js";

export const YUBICO_SECRET_KEY = "yubico.secret";
const TOKEN_ID = "yubico.tokenid";
const [ID_LENGTH, CODE_LENGTH] = [12, 44];
const TIMEOUT_SECONDS = 5;
const REJECTING_STATUSES = ["BAD_OTP", "REPLAYED_OTP", "REPLAYED_REQUEST"];

export const yubicoIdSetting = defineSetting(
  "yubico.id",
  z
    .string()
    .regex(/^\d{1,20}$/, "must be a number")
    .optional(),
  undefined,
  "Your client id at Yubico's validation service.",
);
const url = defineSetting(
  "yubico.url",
  urlField,
  "https://api.yubico.com/wsapi/2.0/verify",
  "The URL of the validation service that checks yubico tokens.",
);

/** A whole code will do, so that the key itself can type it. */
const idField = z
  .string()
  .trim()
  .toLowerCase()
  .regex(/^[cbdefghijklnrtuv]{12,44}$/, "must be the first 12 letters that the key types")
  .transform((text) => text.slice(0, ID_LENGTH));

const outage = (problem: string): Outage => new Outage("upstream", `Yubico's validation service: ${problem}`);

function parseReplyFields(reply: string): YubicoFields {
  return Object.fromEntries(
    Array.from(reply.matchAll(/^(\w+)=(.*?)\r?$/gm), ([, name = "", value = ""]) => [name, value]),
  );
}

const recognises = (code: string, { info }: Token): boolean =>
  code.length === CODE_LENGTH &&
  decodeModhex(code) !== undefined &&
  code.slice(0, ID_LENGTH).toLowerCase() === info[TOKEN_ID];

async function ask(
  { password }: DelegateRequest,
  { token, settings, random, secretSetting }: DelegateContext,
): Promise<DelegateAnswer> {
  const otp = password.reveal().toLowerCase();
  if (!recognises(otp, token)) {
    return { kind: "reject", why: "the code is not from this Yubikey", isNoGuess: true };
  }
  const [id, apiKey] = [settings.get(yubicoIdSetting), await secretSetting(YUBICO_SECRET_KEY)];
  if (id === undefined || !apiKey)
    throw outage("there is no account; set one with 'watchword yubikey cloud'");
  const asked = { id, otp, nonce: random(20).toString("hex") };
  const target = new URL(settings.get(url));
  target.search = new URLSearchParams({ ...asked, h: signYubicoFields(asked, apiKey) }).toString();
  const transport = {
    headers: {},
    proxy: undefined,
    caFile: undefined,
    verifies: true,
    seconds: TIMEOUT_SECONDS,
  };
  const reply = parseReplyFields(
    await sendWebRequest({ ...transport, method: "GET", url: target.href }).catch((error: unknown) => {
      throw outage(errorMessage(error));
    }),
  );
  const status = /^[A-Z_]{1,40}$/.exec(reply.status ?? "")?.[0] ?? "none";
  if (!timingSafeEqualText(reply.h ?? "", signYubicoFields(reply, apiKey)))
    throw outage(`its answer, of status ${status}, is not signed with ${YUBICO_SECRET_KEY}`);
  if (REJECTING_STATUSES.includes(status))
    return { kind: "reject", why: `Yubico's validation service says ${status}` };
  if (status !== "OK") throw outage(`it says ${status}`);
  if (reply.otp !== otp || reply.nonce !== asked.nonce) throw outage("its answer is to another request");
  return { kind: "accept" };
}

export const yubicoTokenType: DelegateTokenType = {
  kind: "delegate",
  name: "yubico",
  title: "Yubico: a Yubikey as it comes, checked by Yubico's service",
  serialPrefix: "UBCM",
  isSelfService: true,
  settings: [yubicoIdSetting, url],
  ownKeys: [
    {
      pattern: /^yubico\.secret$/,
      example: "yubico.secret",
      description: "The API key of yubico.id.",
      isSecret: true,
    },
  ],
  infoKeys: { [TOKEN_ID]: null },
  fixableParameters: {},
  parameters: [
    { name: TOKEN_ID, description: "A code of the key, or its first 12 letters", isRequired: true },
  ],
  delegate: { checksPin: () => true, recognises, ask },
  enroll: (input) => ({
    otpLength: CODE_LENGTH,
    info: parseFields(z.object({ [TOKEN_ID]: idField }), input),
  }),
};
