import type { ConditionData } from "./condition-data.js";

/** Where a request came from, for policies and the audit log. */
export interface Origin {
  /** The audit action: `RADIUS Access-Request`, `POST /validate/check`, `watchword token add`. */
  readonly action: string;
  /** The peer's IP address. A command has none. */
  readonly address?: string;
  /** The user's own address, as the RADIUS device wrote it, or the HTTP client's. Absent if the device sends none. */
  readonly callingStation?: string;
  /** Over HTTP: an application has named the address, which is therefore not its own. */
  readonly isAddressNamed?: boolean;
  /** The name in `clients.conf`, for a RADIUS request. */
  readonly clientName?: string;
  /** What that client says of itself, such as which of its services is asking. */
  readonly nasIdentifier?: string;
  readonly userAgent?: string;
  /** The headers Watchword-Language, which our pages send, and Accept-Language. Neither is checked yet. */
  readonly pageLanguage?: string;
  readonly acceptLanguage?: string;
  /** The request's headers and parameters, or its RADIUS attributes, for the conditions of policies. */
  readonly data?: ConditionData;
  /** An id of each server that has forwarded the request, to detect loops. A forged one can only get it refused. */
  readonly via?: readonly string[];
}
