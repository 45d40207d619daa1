import { api } from "./api.js";
import { Store } from "./store.js";

/** A text or link in `custom_baseline` or `custom_menu`. */
export interface TextSegment {
  readonly text: string;
  readonly url?: string;
}

/** What the policies say before anyone has signed in. */
export interface Site {
  readonly realms: readonly string[];
  readonly baseline: readonly TextSegment[];
  readonly menu: readonly TextSegment[];
  readonly login_text?: readonly TextSegment[];
  readonly privacy_statement_link?: string;
  readonly app_links?: readonly { readonly kind: "android" | "ios" | "custom"; readonly url: string }[];
  readonly registration: boolean;
  readonly password_reset: boolean;
  /** Whether passkeys are set up, and whether one alone signs in. */
  readonly passkeys?: boolean;
  readonly passkey_login?: boolean;
  /** Whom the proxy in front has authenticated. */
  readonly remote_user?: string;
  readonly force_remote_user?: boolean;
}

export const site = new Store<Site>({
  realms: [],
  baseline: [],
  menu: [],
  registration: false,
  password_reset: false,
});

export async function loadSite(): Promise<void> {
  // Signing in needs none of this, and reports an outage itself.
  site.set(await api.get<Site>("/auth/options").catch(() => site.value));
}
