import type { TokenView } from "../../engine/tokens/operations/list-tokens.js";

type Owned = Pick<TokenView, "owner" | "ownerLogin" | "ownerName">;

export type OwnerState = "none" | "found" | "gone" | "unreachable";

export function getOwnerState({ owner, ownerLogin }: Owned): OwnerState {
  if (!owner) return "none";
  if (ownerLogin === null) return "unreachable";
  return ownerLogin === "" ? "gone" : "found";
}

const REMARKS = { gone: "(no longer in the user store)", unreachable: "(user store is down)" };

/** An owner who is gone, one whose store is down, and no owner must each look different. */
export function formatOwner(name: string | null | undefined, state: OwnerState): string {
  return state === "gone" || state === "unreachable"
    ? `${name ?? ""} ${REMARKS[state]}`.trim()
    : (name ?? "");
}
