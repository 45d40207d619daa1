import { z } from "#zod";
import { Fault } from "../../base/fault.js";
import { parseFields } from "../../base/fields.js";
import type { Caller } from "../actor.js";
import type { EventName } from "../event.js";
import { type DeclaredRight, Rights } from "../rights.js";
import { OperationCall, type OperationDeclaration, type OperationServices } from "./call.js";
import { requireSecondFactor } from "./second-factor.js";

/** Something an admin or a user can do, the same from a route, a command or a screen. */
export interface Operation<Input, Output> extends OperationDeclaration {
  readonly input: z.ZodType<unknown, Input>;
  run(call: OperationCall, input: unknown): Promise<Output>;
}

/** An operation that a route can offer to those who are signed in. */
export interface OperationWithRight<Input, Output> extends Operation<Input, Output> {
  readonly right: DeclaredRight;
}

type Declaration = Pick<OperationWithRight<unknown, unknown>, "event" | "right" | "isForUnlocking">;

/** Input as it came over the network. Typed or not, the operation's schema checks it. */
export class UncheckedInput {
  constructor(readonly value: unknown) {}
}

type Run<Schema extends z.ZodType, Output> = (
  call: OperationCall,
  input: z.output<Schema>,
) => Promise<Output> | Output;

/**
 * `run` must check the declared right itself, with `call.authorize` or `call.right`: only it can find out
 * over whom. Only an operation that just looks something up may have no event.
 */
export function operation<Schema extends z.ZodType, Output>(
  declaration: Declaration,
  input: Schema,
  run: Run<Schema, Output>,
): OperationWithRight<z.input<Schema>, Output>;
/** For one that is not for a session, and so declares no right. Most of them call `call.requireLocal`. */
export function operation<Schema extends z.ZodType, Output>(
  event: EventName,
  input: Schema,
  run: Run<Schema, Output>,
): Operation<z.input<Schema>, Output>;
/** The same, for one that just looks something up. */
export function operation<Schema extends z.ZodType, Output>(
  input: Schema,
  run: Run<Schema, Output>,
): Operation<z.input<Schema>, Output>;
export function operation<Schema extends z.ZodType, Output>(
  ...parts: [Declaration | EventName, Schema, Run<Schema, Output>] | [Schema, Run<Schema, Output>]
): Operation<z.input<Schema>, Output> {
  const [declaration, input, run] = parts.length === 3 ? parts : [undefined, ...parts];
  return {
    ...(typeof declaration === "string" ? { event: declaration } : declaration),
    input: input as z.ZodType<unknown, z.input<Schema>>,
    run: async (call, given) => run(call, parseFields(input, given)),
  };
}

export type Perform = <Input, Output>(
  caller: Caller,
  wanted: Operation<Input, Output>,
  input: Input,
) => Promise<Output>;

export async function perform<Input, Output>(
  services: OperationServices,
  caller: Caller,
  wanted: Operation<Input, Output>,
  input: Input | UncheckedInput,
): Promise<Output> {
  await services.keyringSync.refresh();
  const configuration = await services.configuration.refresh();
  const call = new OperationCall(
    services,
    configuration,
    caller,
    await Rights.of(configuration, caller, services.now()),
    wanted,
  );
  return call.withFailureAudit(async () => {
    if (caller.actor.kind === "admin" && caller.actor.mayOnlyUnlock && !wanted.isForUnlocking)
      throw new Fault(
        "forbidden",
        "This session can only unlock the keys. Do that, then sign in again with your code.",
      );
    await requireSecondFactor(call, caller.actor, wanted.event);
    const given = input instanceof UncheckedInput ? input.value : input;
    await services.events.fireBeforeOperation(call, caller.actor, wanted, given);
    const output = await wanted.run(call, given);
    await call.succeed(output !== false);
    return output;
  });
}

export const noInput = z.object({});

/** The name of a resolver, realm, policy or server. It goes into URLs and comma lists as it is. */
export const nameField = z
  .string()
  .regex(
    /^[A-Za-z0-9_][\w.-]{0,63}$/,
    "may have up to 64 letters, digits, '_', '.' and '-', and begins with no sign",
  );

export function requireExisting<Item>(items: ReadonlyMap<string, Item>, kind: string, name: string): Item {
  const item = items.get(name);
  if (item === undefined) throw new Fault("not_found", `there is no ${kind} '${name}'`);
  return item;
}
