import type { Log } from "../../engine/base/environment.js";
import { Fault, type FaultCode, Outage } from "../../engine/base/fault.js";
import { PolicyConflict } from "../../engine/policy/index.js";

/** An HTTP status, and the error code that privacyIDEA 3 gives with it. */
export interface ApiError {
  readonly status: number;
  readonly code: number;
  readonly message: string;
}

/** For the errors that only HTTP has. */
export class ApiFault extends Error implements ApiError {
  constructor(
    readonly status: number,
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}

const CODES: Readonly<Record<FaultCode, readonly [status: number, code: number]>> = {
  invalid_input: [400, 905],
  bad_configuration: [400, 302],
  not_found: [404, 601],
  user_not_found: [400, 904],
  already_exists: [400, 905],
  in_use: [400, 302],
  group_in_use: [400, 10],
  parts_tokens: [409, 1110],
  already_assigned: [400, 1103],
  token_revoked: [400, 1007],
  incomplete_token: [400, 301],
  bad_registration: [400, 404],
  wrong_code: [400, 401],
  forbidden: [403, 303],
  second_factor_required: [403, 4307],
  wrong_credentials: [401, 4031],
  bad_session: [401, 4304],
  expired_session: [401, 4305],
  wrong_role: [401, 4306],
  throttled: [429, 4031],
};

function fromFault({ code: fault, message }: Fault): ApiError {
  const [status, code] = CODES[fault];
  const prefix = status === 400 ? `ERR${code}: ` : status === 401 ? "Authentication failure. " : "";
  return { status, code, message: prefix + message };
}

/** Fastify's own refusals, such as of a body that is too large. */
function clientErrorStatus(error: unknown): number | undefined {
  const status = error instanceof Error && "statusCode" in error ? Number(error.statusCode) : 0;
  return status >= 400 && status < 500 ? status : undefined;
}

/** The one place that picks what an error tells the caller. Anything else about it goes to the log. */
export function toApiError(error: unknown, log: Log): ApiError {
  if (error instanceof ApiFault) return error;
  if (error instanceof Fault) return fromFault(error);
  if (error instanceof PolicyConflict) return fromFault(new Fault("forbidden", error.message));
  if (error instanceof Outage) {
    log.warn({ backend: error.backend, problem: error.message }, "an HTTP request could not be served");
    if (error.backend === "locked_keys" || error.backend === "hsm") {
      return { status: 503, code: 707, message: "ERR707: hsm not ready!" };
    }
    return { status: 503, code: 903, message: `ERR903: The service is unavailable (${error.backend}).` };
  }
  const status = clientErrorStatus(error);
  if (status !== undefined) {
    const problem = status === 413 ? "The request is too large." : "The request is malformed.";
    return { status, code: 905, message: `ERR905: ${problem}` };
  }
  log.error({ err: error }, "an HTTP request failed unexpectedly");
  return { status: 500, code: -500, message: "Internal error. The server's log has the cause." };
}
