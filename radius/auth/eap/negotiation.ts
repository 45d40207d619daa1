// Agreeing on a method (RFC 3748 5.3.1), outside a tunnel and inside one alike.
import type { SessionKeys } from "../../wire/mppe.js";
import type { Channel, EapData, EapLink } from "./channel.js";
import type { EapMethod, MethodHost } from "./method.js";
import { describeNakMethods, EapError, EapType, methodName } from "./packet.js";

/** The peer refuses the method that was offered, and names those that it wants. */
class Nak extends Error {
  readonly wanted: Buffer;

  constructor(wanted: Buffer) {
    super();
    this.wanted = wanted;
  }
}

export interface Offer {
  /** The first is offered, and the peer may ask for another. */
  readonly methods: readonly EapMethod[];
  /** Why the peer cannot have these types, for the log. */
  readonly explainRefusal: (wanted: Buffer) => string;
}

export interface MethodResult {
  readonly method: EapMethod;
  readonly keys: SessionKeys | undefined;
}

const listTitles = (methods: readonly EapMethod[]): string => methods.map(({ title }) => title).join(" or ");

/** `place` is empty, or such as " inside PEAP". */
export const offerOf = (methods: readonly EapMethod[], place = ""): Offer => ({
  methods,
  explainRefusal: (wanted) =>
    `the peer wants ${describeNakMethods(wanted)}${place}; set it to ${listTitles(methods)}`,
});

export function readIdentity({ type, data }: EapData): Buffer {
  if (type !== EapType.Identity) throw new EapError(`the peer sent ${methodName(type)} in place of its name`);
  return data;
}

export const askIdentity = async (link: EapLink): Promise<Buffer> =>
  readIdentity(await link.request(EapType.Identity, Buffer.alloc(0)));

function openChannel(link: EapLink, method: EapMethod): Channel {
  let hasBegun = false;
  return {
    methodType: method.type,
    nextId: () => link.nextId(),
    async exchange(request) {
      const { type, data } = await link.request(method.type, request);
      if (type === EapType.Nak && !hasBegun) throw new Nak(data);
      if (type !== method.type)
        throw new EapError(`the peer sent ${methodName(type)} out of turn, during ${method.title}`);
      hasBegun = true;
      return data;
    },
  };
}

/** Offers each method once at most, and runs the one that the peer takes to its end. */
export async function runAgreedMethod(
  link: EapLink,
  { methods, explainRefusal }: Offer,
  host: MethodHost,
  identity: Buffer,
): Promise<MethodResult> {
  const offered = new Set<EapMethod>();
  let wanted: Buffer | undefined;
  for (;;) {
    const method = methods.find((it) => !offered.has(it) && (wanted?.includes(it.type) ?? true));
    if (!method) throw new EapError(explainRefusal(wanted ?? Buffer.alloc(0)));
    offered.add(method);
    try {
      return { method, keys: await method.run(openChannel(link, method), host, identity) };
    } catch (error) {
      if (!(error instanceof Nak)) throw error;
      ({ wanted } = error);
    }
  }
}
