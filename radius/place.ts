import { Fault } from "../engine/fault.js";

/** A line of a file that an admin wrote. */
export interface Place {
  readonly file: string;
  readonly line: number;
}

export const describePlace = ({ file, line }: Place): string => `${file}:${line}`;

export function faultAt(place: Place, problem: string, hint?: string): Fault {
  return new Fault("bad_configuration", `${describePlace(place)}: ${problem}`, { hint });
}
