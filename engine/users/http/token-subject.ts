import { jsonMember, type JsonResponse, parseJson } from "../../base/json-client.js";
import { jsonText } from "./template.js";

/** Whom a token answer is about. It came straight from the issuer, so its signature need not be checked. */
export function readTokenSubject({ json }: JsonResponse, claim: string): string | undefined {
  return ["id_token", "access_token"]
    .map((name) => jsonText(jsonMember(json, name))?.split(".")[1] ?? "")
    .map((payload) => jsonText(jsonMember(parseJson(Buffer.from(payload, "base64url").toString()), claim)))
    .find((subject) => subject !== undefined);
}
