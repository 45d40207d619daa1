// What an approver token keeps as its key. It is encrypted, so that a write to the database cannot plant another phone.
import type { PushSubscription } from "../../../delivery/index.js";
import type { WebauthnCredential } from "../fido/verify.js";

/** The setting that holds the installation's private VAPID key. It is made when the first phone needs it. */
export const VAPID_SETTING = "approver.vapid_key";

/** Info key: the address under which the phone keeps its key. */
export const APP_URL = "app_url";
/**
 * Info key: the host of the push service that rings the phone. Without it, the user opens the app by hand: the phone
 * has no subscription, or the push service has ended it.
 */
export const PUSH_SERVICE = "push_service";
/** Info key: the phone has registered its lock. */
export const HAS_LOCK = "phone_lock";

/** Until a phone has enrolled. */
export interface PendingKey {
  /** Of the app, as the phone reaches it. */
  readonly origin: string;
  /** The secret of the setup link. */
  readonly code: string;
  readonly ends: number;
  /** Present if the phone is asked to register its lock. */
  readonly lock?: { readonly challenge: string; readonly isRequired: boolean };
}

export interface PhoneKey {
  readonly origin: string;
  /** A SubjectPublicKeyInfo of P-256, in Base64url. */
  readonly publicKey: string;
  readonly lock?: WebauthnCredential;
  readonly subscription?: PushSubscription;
}

/** The `data` of a request that can be approved only with the phone's lock. */
export const NEEDS_LOCK = "lock";
