import { Fault } from "../base/fault.js";
import { describeUnknownName } from "../base/suggest.js";
import { entraResolver, httpResolver, keycloakResolver } from "./http/types.js";
import { ldapResolver } from "./ldap/type.js";
import { localResolver } from "./local.js";
import { passwdResolver } from "./passwd/type.js";
import { scimResolver } from "./scim/type.js";
import type { ResolverType } from "./source.js";
import { sqlResolver } from "./sql/type.js";

export const RESOLVER_TYPES: readonly ResolverType[] = [
  localResolver,
  ldapResolver,
  passwdResolver,
  sqlResolver,
  scimResolver,
  entraResolver,
  keycloakResolver,
  httpResolver,
];

/** By its name, with or without the ending "resolver". */
export function getResolverType(name: string): ResolverType {
  const wanted = name.toLowerCase();
  const type = RESOLVER_TYPES.find((each) => each.name === wanted || each.name === `${wanted}resolver`);
  if (type) return type;
  const known = RESOLVER_TYPES.map((each) => each.name);
  throw new Fault("invalid_input", describeUnknownName("resolver type", name, known));
}
