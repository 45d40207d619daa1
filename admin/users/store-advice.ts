/** By the words that a resolver's test gives. A user store's own fault needs another remedy than a wrong setting. */
const REMEDIES: readonly (readonly [found: RegExp, remedy: string])[] = [
  [/name not found/, "check that this host's DNS works and knows that name"],
  [/connection refused/, "that server is down, or does not listen on that port; start it"],
  [/no answer|unreachable|no route/i, "check that the server runs, and that no firewall is in the way"],
  [/certificate/, "check that server's certificate, and the resolver's CA file"],
  [/bind refused|login refused/, "check whether the resolver's account is locked, or has a new password"],
];

/** What to do about a resolver whose test has failed with `description`. */
export function adviseOnUserStore(name: string, description: string): string {
  const settings = `'watchword resolver show ${name}' shows the settings, and 'resolver set' changes them`;
  const [, remedy] = REMEDIES.find(([found]) => found.test(description)) ?? [];
  return remedy === undefined
    ? settings
    : `${remedy}. ${settings}. For access meanwhile, see "The directory is down" in the runbook`;
}
