// Finds out what a device can do. Its own list is not enough: in FIPS mode, some list AES-GCM but choose their own IV.
import { errorMessage } from "../../base/fault.js";
import { KEY_BYTES } from "../cipher.js";
import { HSM_KEY_TYPES, type HsmAbility, type HsmKeyWish, MECHANISMS_BY_TYPE } from "./device-key.js";
import type { Pkcs11Session } from "./session.js";

function tryMechanism(
  session: Pkcs11Session,
  key: Parameters<Pkcs11Session["wrap"]>[0],
  seed: Buffer,
): number {
  const plain = Buffer.alloc(KEY_BYTES, "test");
  const wrapped = session.wrap(key, plain, seed);
  const started = performance.now();
  if (!session.decrypt(key, wrapped).equals(plain)) throw new Error("it decrypts wrongly");
  return Math.round(performance.now() - started);
}

/** The first kind of key and mechanism that works. A key that it has generated in vain is destroyed. */
export function chooseMechanism(session: Pkcs11Session, wish: HsmKeyWish, seed: Buffer): HsmAbility {
  const { label, isNew } = wish;
  const problems: string[] = [];
  for (const type of wish.type ? [wish.type] : HSM_KEY_TYPES) {
    const mechanisms = MECHANISMS_BY_TYPE[type].filter((mechanism) => session.lists(mechanism));
    try {
      if (mechanisms.length === 0)
        throw new Error(`it offers neither ${MECHANISMS_BY_TYPE[type].join(" nor ")}`);
      if (isNew) session.generate({ type, label });
      session.check({ type, label });
      for (const mechanism of mechanisms) {
        try {
          return { type, mechanism, decryptMs: tryMechanism(session, { type, label, mechanism }, seed) };
        } catch (error) {
          problems.push(`${mechanism} fails: ${errorMessage(error)}`);
        }
      }
    } catch (error) {
      problems.push(errorMessage(error));
    }
    if (isNew) session.destroy(label);
  }
  throw new Error(problems.join("; "));
}
