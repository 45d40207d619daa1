import type { Operator } from "../operator.js";

export interface Finding {
  /** A `failure` keeps logins out, or lets the wrong person at secrets. */
  readonly level: "warning" | "failure";
  readonly problem: string;
  readonly remedy: string;
}

/** It changes nothing. A refusal or an outage that it throws becomes a failure. */
export type Check = (operator: Operator) => Promise<Finding[]> | Finding[];

export const warning = (problem: string, remedy: string): Finding => ({ level: "warning", problem, remedy });
export const failure = (problem: string, remedy: string): Finding => ({ level: "failure", problem, remedy });
