import type { Engine } from "../engine/engine.js";
import type { Operation } from "../engine/operations/operation.js";
import type { Origin } from "../engine/origin.js";
import type { Secret } from "../engine/secret.js";
import { type Parameters, withoutBlanks } from "./parameters.js";

/** What goes into privacyIDEA's envelope. */
export interface Answer {
  readonly value: unknown;
  readonly detail?: Readonly<Record<string, unknown>>;
  readonly authentication?: "ACCEPT" | "CHALLENGE" | "REJECT";
}

/** A status with no body. */
export interface BareAnswer {
  readonly status: number;
}

export interface PublicRequest {
  readonly engine: Engine;
  readonly origin: Origin;
  readonly parameters: Parameters;
  /** From `PI-Authorization` or `Authorization`. */
  readonly credential: Secret | undefined;
}

export interface AdminRequest {
  readonly parameters: Parameters;
  /** As the signed-in admin. The operation checks the input and the rights. */
  readonly perform: <Input, Output>(operation: Operation<Input, Output>, input: unknown) => Promise<Output>;
}

export type Method = "GET" | "POST" | "DELETE";

interface Address {
  readonly methods: readonly Method[];
  /** With `<name>` for a segment that becomes a parameter. Method and path are the audit action. */
  readonly paths: readonly string[];
}

export type Route =
  | (Address & { readonly access: "public"; answer(request: PublicRequest): Promise<Answer | BareAnswer> })
  | (Address & { readonly access: "admin"; answer(request: AdminRequest): Promise<Answer> });

export function adminRoute(
  method: Method,
  paths: string | readonly string[],
  answer: (request: AdminRequest) => Promise<Answer>,
): Route {
  return { access: "admin", methods: [method], paths: [paths].flat(), answer };
}

/** A route whose parameters are an operation's input, and whose value is that operation's output. */
export function operationRoute<Input, Output>(
  method: Method,
  paths: string | readonly string[],
  operation: Operation<Input, Output>,
): Route {
  return adminRoute(method, paths, async ({ parameters, perform }) => ({
    value: await perform(operation, withoutBlanks(parameters)),
  }));
}
