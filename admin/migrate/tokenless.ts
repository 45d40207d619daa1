// Losing one's only token must not mean getting in without one.
import { AUTHENTICATION_ACTIONS } from "../../engine/login/index.js";
import type { TokenOwner } from "../../engine/tokens/index.js";
import type { MigrationRun } from "./run.js";

/** The actions that let in a user who has no second factor, but types the right thing. */
const WITH_PASSWORD = [AUTHENTICATION_ACTIONS.passthru.name, "autoassignment"];

/** A token that has not come over for this owner, or not as a second factor, and the realms that it was in. */
export interface UnmigratedToken {
  /** It is here, but is an SSH key, a certificate or an application's password. That still ends `passOnNoToken`. */
  readonly isHere?: boolean;
  readonly serial: string;
  readonly owner: TokenOwner;
  readonly realms: readonly string[];
}

export async function flagTokenlessUsers(
  { importer, report }: MigrationRun,
  unmigrated: readonly UnmigratedToken[],
): Promise<void> {
  const { policy, realm } = await importer.definitions();
  const listPolicies = (actions: readonly string[]): string =>
    [...policy.values()]
      .filter(({ active, action }) => active && actions.some((name) => name in action))
      .map(({ name }) => name)
      .join(", ");
  const byPassword = listPolicies(WITH_PASSWORD);
  const byAnything = listPolicies([...WITH_PASSWORD, AUTHENTICATION_ACTIONS.passOnNoToken.name]);
  for (const { serial, owner, realms, isHere } of unmigrated) {
    const opening = isHere ? byPassword : byAnything;
    if (opening === "") continue;
    const problem = `${isHere ? "it is no second factor here, and " : ""}its owner has no other, and so may log in without one under ${opening}`;
    const holding = realms.filter((each) =>
      realm.get(each)?.resolvers.some(({ name }) => name === owner.resolver),
    );
    const covered = await importer.findRealmsWithSecondFactor(owner);
    if ([owner.realm, ...holding].every((each) => covered.includes(each))) continue;
    report.decide("tokens:tokenless", `token ${serial}`, problem, "those policies apply to these users");
  }
}
