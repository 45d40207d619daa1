import type { Clock } from "../../engine/base/environment.js";
import type { SecretUses } from "../../engine/clients/index.js";
import { Code } from "../wire/numbers.js";
import { ACCOUNTING, type ListenerKind } from "./listener-kinds.js";
import type { RadiusRequest } from "./request.js";
import { isUnderstood } from "./secret-choice.js";

export type RequestObserver = (request: RadiusRequest, listenerKind: ListenerKind) => void;

/** Notes which secret a request used, while its client has two. */
export function observeSecretUse(uses: Pick<SecretUses, "note">, now: Clock): RequestObserver {
  return (request, listenerKind) => {
    const { packet, client, address } = request;
    if (!client.rotation || !isUnderstood(request)) return;
    const isAccounting = listenerKind === ACCOUNTING || packet.code === Code.AccountingRequest;
    uses.note({
      client: client.name,
      rotation: client.rotation.id,
      secret: client.rotation.secret,
      address,
      service: isAccounting ? "accounting" : "logins",
      seen: now(),
    });
  };
}
