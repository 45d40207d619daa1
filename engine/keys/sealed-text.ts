import { Secret } from "../secret.js";
import type { SecurityModule } from "./security-module.js";

export function sealText(keys: SecurityModule, text: Secret, place: string): Promise<string> {
  return keys.seal(new Secret(Buffer.from(text.reveal())), place);
}

export async function openText(keys: SecurityModule, sealed: string, place: string): Promise<Secret> {
  return new Secret((await keys.open(sealed, place)).reveal().toString());
}
