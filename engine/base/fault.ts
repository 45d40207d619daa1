/** Stable names for what a caller can get wrong. Each transport maps them to its own codes. */
export type FaultCode =
  | "invalid_input"
  | "bad_configuration"
  | "not_found"
  | "user_not_found"
  | "already_exists"
  | "in_use"
  | "group_in_use"
  | "parts_tokens"
  | "already_assigned"
  | "token_revoked"
  | "incomplete_token"
  | "bad_registration"
  | "wrong_code"
  | "forbidden"
  | "second_factor_required"
  | "wrong_credentials"
  | "bad_session"
  | "expired_session"
  | "wrong_role"
  | "throttled";

/** A refusal whose message is safe to show: it names the cause and the place, and holds no secret. */
export class Fault extends Error {
  override readonly name = "Fault";
  readonly code: FaultCode;
  /** What to do next. */
  readonly hint: string | undefined;

  constructor(code: FaultCode, message: string, options: { hint?: string; cause?: unknown } = {}) {
    super(message, { cause: options.cause });
    this.code = code;
    this.hint = options.hint;
  }
}

/** Puts `location` before the message of any `Fault` that `work` throws. */
export function withLocation<Result>(location: string, work: () => Result): Result {
  try {
    return work();
  } catch (cause) {
    if (!(cause instanceof Fault)) throw cause;
    throw new Fault(cause.code, `${location}: ${cause.message}`, { hint: cause.hint, cause });
  }
}

export type Backend =
  | "database"
  | "directory"
  | "keys"
  | "locked_keys"
  | "hsm"
  | "upstream"
  | "delivery"
  | "capacity"
  | "internal";

/** Something we depend on gave no answer. Never the user's fault, and never read as "no such user". */
export class Outage extends Error {
  override readonly name = "Outage";
  readonly backend: Backend;

  constructor(backend: Backend, message: string, options: { cause?: unknown } = {}) {
    super(message, options);
    this.backend = backend;
  }
}

export function errorMessage(error: unknown): string {
  // Node reports a failed connection to a name with several addresses as an aggregate without text.
  if (error instanceof AggregateError && error.message === "") return errorMessage(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or driver error, such as "ENOENT". */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}
