import { Fault } from "../fault.js";
import { unknownName } from "../suggest.js";
import type { Application } from "./application.js";
import { luks } from "./applications/luks.js";
import { offline } from "./applications/offline.js";
import { ssh } from "./applications/ssh.js";

export const APPLICATIONS: readonly Application[] = [ssh, luks, offline];

export function applicationNamed(name: string): Application {
  const application = APPLICATIONS.find((each) => each.name === name.toLowerCase());
  if (application) return application;
  const known = APPLICATIONS.map((each) => each.name);
  throw new Fault("invalid_input", unknownName("application", name, known));
}
