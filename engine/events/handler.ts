import type { EventName } from "../access/index.js";
import type { Operation } from "../access/operations/operation.js";
import type { Definition, Definitions } from "../config/index.js";
import type { Write } from "../db/index.js";
import type { Services } from "../login/index.js";
import type { EventContext } from "./event-context.js";
import type { ChoiceSources, EventFields, TextMap } from "./field.js";

export type EventDefinition = Definition<"event_handler">;

export const POSITIONS = ["post", "pre"] as const;
/** Whether a handler runs after its event or before it. */
export type Position = (typeof POSITIONS)[number];

export type JsonObject = Readonly<Record<string, unknown>>;

/** What a handler gets when one of its definitions matches an event. */
export interface HandlerRun {
  readonly context: EventContext;
  readonly action: string;
  /** Without the secret ones. */
  readonly options: TextMap;
  /** Performs as the actor `event`, who has every right and fires no events. The operation writes the audit row. */
  readonly perform: <Input, Output>(operation: Operation<Input, Output>, input: Input) => Promise<Output>;
}

/** Work that leaves this process, and so waits in the database until it is done. */
export interface EventJob {
  /** For the audit log, such as "mail to a@example.com". */
  readonly label: string;
  readonly content: TextMap;
}

/** What is stored together with the run's audit row. */
export interface HandlerEffects {
  readonly detail?: string;
  readonly writes?: readonly Write[];
  readonly jobs?: readonly EventJob[];
}

export interface JobContext {
  readonly services: Services;
  readonly definitions: Definitions;
  /** As they are now, the secret ones too. */
  readonly options: TextMap;
  /** The same at each attempt. */
  readonly id: number;
}

export interface HandlerAction {
  readonly description: string;
  readonly options: EventFields;
  /** For a handler that `affectsLogins`: this action cannot get a login accepted, so it may run before one. */
  readonly mayPrecedeLogin?: true;
  /** For what concerns several options. Throws a `Fault`. */
  readonly check?: (
    options: TextMap,
    events: readonly EventName[],
    conditions: TextMap,
    isPre: boolean,
  ) => void;
}

/** A kind of event handler: one of these, and one line in `handlers.ts`. */
export interface EventHandler {
  /** privacyIDEA's `handlermodule`. */
  readonly name: string;
  readonly description: string;
  actions(sources: ChoiceSources): Readonly<Record<string, HandlerAction>>;
  /** What a command takes if it is given no action. Needless for a handler that has only one. */
  readonly defaultAction?: string;
  /** The first is the default. Left out: both. */
  readonly positions?: readonly Position[];
  /** It throws to say why it did nothing. A handler with none of these three methods forwards requests. */
  run?(run: HandlerRun): Promise<HandlerEffects | undefined>;
  /** Gives `parameters` itself if it changes nothing. */
  mangleRequest?(definition: EventDefinition, parameters: JsonObject): JsonObject;
  mangleResponse?(definition: EventDefinition, reply: JsonObject): JsonObject;
  /** It changes a token or a user. The user's next login waits a moment for it, and it never acts on an operation that failed. */
  readonly affectsLogins?: true;
  /** The options that say where the secret ones are sent. If one changes, the secrets must be given again. */
  readonly addressOptions?: readonly string[];
  readonly jobs?: {
    readonly areRetried: boolean;
    /** What it starts may call the API, and so fire further events. */
    readonly mayCallBack?: true;
    /** Keeps a time limit, and throws an error that holds no secret. */
    do(content: TextMap, context: JobContext): Promise<void>;
  };
}
