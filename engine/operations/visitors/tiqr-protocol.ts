// What the TiQR app asks for.
import { z } from "#zod";
import { Fault } from "../../fault.js";
import { parseFields, textField } from "../../fields.js";
import { sameText, Secret } from "../../secret.js";
import { lockToken, type Token, tokenBySerial, updateToken } from "../../store/tokens.js";
import { identityOf, SESSION_END, stepUrl, TIQR, tiqr } from "../../tokens/ocra/tiqr.js";
import { isHalfEnrolled, withoutKeys } from "../../tokens/state.js";
import type { Visit } from "./visit.js";

export const tiqrSession = z.object({ serial: textField(64), session: textField(64) });
const enrollment = tiqrSession.extend({
  secret: z.string().regex(/^([\da-f]{2}){16,64}$/i, "must be 16 to 64 bytes in hex"),
});

const invalidSession = (): Fault => new Fault("invalid_input", "Invalid Session");

/** The same refusal whatever is wrong, so that a serial alone tells nothing. */
async function waitingToken(
  { services, now }: Visit,
  { serial, session }: z.output<typeof tiqrSession>,
): Promise<Token> {
  const token = await tokenBySerial(services.database, serial);
  if (
    token?.type !== tiqr.name ||
    !isHalfEnrolled(token) ||
    token.revoked ||
    now > Number(token.info[SESSION_END])
  )
    throw invalidSession();
  if (sameText((await services.tokenSecrets.keyOf(token)).reveal().toString(), session)) return token;
  throw invalidSession();
}

export async function tiqrMetadata(visit: Visit, input: unknown): Promise<object> {
  const given = parseFields(tiqrSession, input);
  const token = await waitingToken(visit, given);
  const { settings, realms } = visit.configuration;
  const owner = token.owner && (await realms.findOwner(token.owner));
  const base = settings.get(TIQR.registration);
  if (!owner || base === undefined) throw invalidSession();
  const { givenname = "", surname = "" } = owner.attributes;
  return {
    service: {
      displayName: settings.get(TIQR.name),
      identifier: settings.get(TIQR.identifier),
      logoUrl: settings.get(TIQR.logo) ?? "",
      infoUrl: settings.get(TIQR.info) ?? new URL(base).origin,
      authenticationUrl: settings.get(TIQR.authentication) ?? base,
      ocraSuite: token.info.ocrasuite,
      enrollmentUrl: stepUrl(base, "enrollment", given.session, token.serial),
    },
    identity: {
      identifier: identityOf(owner),
      displayName: [givenname, surname].join(" ").trim() || owner.login,
    },
  };
}

/** Takes the app's key. That ends the session. */
export async function finishTiqr(visit: Visit, input: unknown): Promise<void> {
  const { services, origin, now } = visit;
  const given = parseFields(enrollment, input);
  const token = await waitingToken(visit, given);
  const sealedKey = await services.tokenSecrets.sealKey(
    token.serial,
    new Secret(Buffer.from(given.secret, "hex")),
  );
  await services.audit.commit(async (transaction) => {
    const held = await lockToken(transaction, token.serial);
    if (held?.sealedKey !== token.sealedKey) throw invalidSession();
    await updateToken(transaction, {
      ...held,
      sealedKey,
      info: withoutKeys(held.info, "rollout_state", SESSION_END),
    });
    const facts = {
      serial: token.serial,
      tokenType: token.type,
      realm: token.owner?.realm,
      detail: "the app sent its key",
    };
    return { result: undefined, entries: [{ ...facts, time: now, origin, success: true }] };
  });
}
