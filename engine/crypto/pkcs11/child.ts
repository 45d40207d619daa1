// The process that loads a vendor's library. It answers one request at a time, and ends with its parent.
import { errorMessage } from "../../base/fault.js";
import { chooseMechanism } from "./choice.js";
import type { HsmAbility, HsmKeyWish, Pkcs11KeyAddress } from "./device-key.js";
import type { Pkcs11Session } from "./session.js";

export type Pkcs11Request =
  | { readonly method: "login"; readonly library: string; readonly token: string; readonly pin: string }
  | { readonly method: "choose"; readonly wish: HsmKeyWish; readonly seed: Buffer }
  | { readonly method: "destroy"; readonly label: string }
  | { readonly method: "check"; readonly key: Pkcs11KeyAddress }
  | {
      readonly method: "wrap" | "unwrap";
      readonly key: Pkcs11KeyAddress;
      readonly data: Buffer;
      readonly seed: Buffer;
    };

export interface Pkcs11Reply {
  readonly data?: Buffer;
  readonly ability?: HsmAbility;
  readonly problem?: string;
}

let session: Pkcs11Session | undefined;

async function answer(request: Pkcs11Request): Promise<Pkcs11Reply> {
  if (request.method === "login") {
    const { Pkcs11Session } = await import("./session.js").catch((cause: unknown) => {
      throw new Error("the package pkcs11js is not installed, or was not built", { cause });
    });
    session = new Pkcs11Session(request.library, request.token, request.pin);
  } else if (!session) throw new Error("not logged in");
  else if ("data" in request)
    return { data: session[request.method](request.key, request.data, request.seed) };
  else if (request.method === "choose")
    return { ability: chooseMechanism(session, request.wish, request.seed) };
  else if (request.method === "destroy") session.destroy(request.label);
  else session.check(request.key);
  return {};
}

process.on("message", (request: Pkcs11Request) => {
  void answer(request)
    .catch((error: unknown): Pkcs11Reply => ({ problem: errorMessage(error) }))
    .then((reply) => process.send?.(reply));
});

process.on("disconnect", () => {
  try {
    session?.close();
  } finally {
    process.exit();
  }
});

// These reach the whole process group, and the daemon still needs the device for the logins in flight.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => undefined);
