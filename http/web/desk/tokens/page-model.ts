import { api, type Parameters } from "../../frame/api.js";
import { toast } from "../../widgets/toast.js";
import type { AdminContext, Trait } from "../admin-context.js";
import { t } from "../desk.texts.js";
import { managingRealms, type Token } from "./record.js";
import { loadToken } from "./serials.js";

export interface TokenWithStandIn {
  readonly token: Token;
  /** The temporary password of a lost token, unless that has been revoked. */
  readonly standIn?: Token;
}

export async function loadTokenWithStandIn(serial: string): Promise<TokenWithStandIn | undefined> {
  const token = await loadToken(serial, { check_pin: true });
  if (!token || token.active) return token && { token };
  return { token, standIn: await loadToken(`lost${serial}`, { type: "pw", revoked: false }) };
}

/** The token that a page shows, with the rights checks and requests that the page's parts share. */
export class TokenPageModel {
  readonly token: Token;
  readonly standIn: Token | undefined;

  constructor(
    readonly admin: AdminContext,
    { token, standIn }: TokenWithStandIn,
    readonly reload: () => void,
  ) {
    this.token = token;
    this.standIn = standIn;
  }

  may(right: string): boolean {
    return this.admin.may(right, managingRealms(this.token));
  }

  /** Nothing about a revoked token can change. */
  mayChange(right: string): boolean {
    return !this.token.revoked && this.may(right);
  }

  has(trait: Trait): boolean {
    return this.admin.type(this.token.tokentype)?.traits.includes(trait) ?? false;
  }

  async finish(work: Promise<unknown>, message = t.saved): Promise<void> {
    await work;
    toast(message);
    this.reload();
  }

  /** Posts to `/token/VERB`. */
  change(verb: string, parameters: Parameters = {}, message?: string): Promise<void> {
    return this.finish(api.post(`/token/${verb}`, { serial: this.token.serial, ...parameters }), message);
  }
}
