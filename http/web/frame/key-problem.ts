/** Why the browser could not use a security key. It has no text, since the pages and the approver app each have their own. */
export class KeyProblem extends Error {
  constructor(
    readonly kind: "noKeys" | "keyKnown" | "keyFailed",
    options?: ErrorOptions,
  ) {
    super(kind, options);
  }
}
