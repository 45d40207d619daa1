import { Fault } from "../engine/fault.js";

/** A line of a file that an admin wrote. */
export interface Place {
  readonly file: string;
  readonly line: number;
}

export const describePlace = ({ file, line }: Place): string => `${file}:${line}`;

export class FaultAtPlace extends Fault {
  constructor(
    readonly place: Place,
    readonly problem: string,
    hint?: string,
  ) {
    super("bad_configuration", `${describePlace(place)}: ${problem}`, { hint });
  }
}

export function faultAt(place: Place, problem: string, hint?: string): Fault {
  return new FaultAtPlace(place, problem, hint);
}
