import { SECOND } from "../../engine/base/duration.js";
import type { ApiError } from "./errors.js";
import type { Answer } from "./route.js";

/** The release of privacyIDEA whose replies these follow. Plugins choose their behaviour by it. */
export const API_VERSION = "3.11";

function envelope(id: number, result: object, detail: object | null | undefined, now: number): object {
  const version = `privacyIDEA ${API_VERSION} (Watchword)`;
  return { jsonrpc: "2.0", id, result, detail, time: now / SECOND, version, versionnumber: API_VERSION };
}

export function answerEnvelope({ value, detail, authentication, beside }: Answer, now: number): object {
  const result = { status: true, value, authentication };
  return { ...beside, ...envelope(authentication ? 2 : 1, result, detail, now) };
}

export function errorEnvelope({ code, message }: ApiError, now: number, translation?: string): object {
  return envelope(1, { status: false, error: { code, message, translation } }, null, now);
}
