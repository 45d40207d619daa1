// Tokens and challenges under the field names of privacyIDEA's API.
import { qrImage } from "../../engine/base/qr-image.js";
import type { Page } from "../../engine/db/index.js";
import {
  AWAITING_CLIENT,
  AWAITING_CODE,
  type ChallengeView,
  getTokenType,
  tokenFields,
} from "../../engine/tokens/index.js";
import type { EnrolledToken } from "../../engine/tokens/operations/enroll/enroll-token.js";
import type { TokenView } from "../../engine/tokens/operations/list-tokens.js";
import { type Cell, csvDownload } from "../server/csv.js";
import type { Answer, Content } from "../server/route.js";

const ROWS_PER_CHUNK = 200;

const CSV_COLUMNS = [
  ...["id", "serial", "tokentype", "description", "active", "revoked", "locked", "rollout_state", "otplen"],
  ...["count", "count_window", "sync_window", "failcount", "maxfail", "resolver", "user_id", "user_realm"],
  ...["username", "realms", "info"],
];

function plainFields(token: TokenView): Record<string, Cell> {
  return {
    ...tokenFields(token),
    username: token.ownerLogin ?? "**resolver error**",
    user_editable: token.ownerEditable,
  };
}

export const tokenRecord = (token: TokenView): object => ({
  ...plainFields(token),
  realms: token.realms,
  tokengroup: token.groups,
  info: token.info,
  obstacle: token.obstacle,
  has_pin: token.hasPin,
  owner_name: token.ownerName ?? "",
});

export function tokensAsCsv(tokens: AsyncIterable<TokenView> | Iterable<TokenView>): Content {
  async function* batches(): AsyncGenerator<Record<string, Cell>[]> {
    const batch: Record<string, Cell>[] = [];
    for await (const token of tokens) {
      batch.push({ ...plainFields(token), realms: token.realms.join(), info: JSON.stringify(token.info) });
      if (batch.length === ROWS_PER_CHUNK) yield batch.splice(0);
    }
    yield batch;
  }
  return csvDownload("tokens.csv", CSV_COLUMNS, batches());
}

export async function enrollmentDetail({
  serial,
  type,
  key,
  password,
  pin,
  handout = {},
  isWaiting,
  awaitsCode,
  codePrompt = "Please enter a valid OTP value of the new token.",
  isFinished,
  progressTicket,
}: EnrolledToken): Promise<Answer["detail"]> {
  const { link, codes, file, detail, accessCode } = handout;
  const shown = {
    ...detail,
    ...(link && {
      [link.field]: {
        description: link.description,
        value: link.uri.reveal(),
        img: await qrImage(link.uri.reveal()),
      },
    }),
    ...(file && { [file.field]: file.bytes.reveal().toString("base64") }),
    yubikey_access_code: accessCode,
    otps: codes && Object.fromEntries(codes.map((code, index) => [index, code.reveal()])),
    serial,
    rollout_state: isWaiting ? AWAITING_CLIENT : awaitsCode ? AWAITING_CODE : isFinished ? "enrolled" : "",
    verify: awaitsCode ? { message: codePrompt } : undefined,
    progress_ticket: progressTicket,
    pin: pin?.reveal(),
    [getTokenType(type).passwordField ?? "password"]: password?.reveal(),
  };
  if (!key) return shown;
  const uri = key.uri.reveal();
  return {
    ...shown,
    ...key.twoStep,
    otpkey: { description: "OTP seed", value: `seed://${key.hex.reveal()}`, value_b32: key.base32.reveal() },
    googleurl: { description: "URL for google Authenticator", value: uri, img: await qrImage(uri) },
  };
}

/** A challenge has no id of its own, so it gets its place in the list. */
export function challengeRecords({ items, page, pageSize }: Page<ChallengeView>): object[] {
  return items.map(({ transaction_id, serial, wrong_answers, created, expires }, index) => ({
    id: (page - 1) * pageSize + index + 1,
    transaction_id,
    serial,
    challenge: "",
    data: "",
    timestamp: new Date(created).toUTCString(),
    expiration: new Date(expires).toUTCString(),
    otp_received: wrong_answers > 0,
    received_count: wrong_answers,
    otp_valid: false,
  }));
}
