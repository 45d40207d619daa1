import { randomBytes, randomUUID } from "node:crypto";
import { oathCode } from "../support/engine.js";

/** A multiple of the concurrency, so that a person stays in one lane and their codes arrive in order. */
const HEADCOUNT = 2048;

/** Each has a directory password and a PIN, which are the same, and the key of an HOTP token. */
export const makePeople = (count = HEADCOUNT) =>
  Array.from({ length: count }, (_, index) => ({
    login: `user${index}`,
    id: randomUUID(),
    pin: randomBytes(4).toString("hex"),
    key: randomBytes(20),
    counter: 0,
  }));

const turnsTaken = new WeakMap();

/** Each run goes on where the last one stopped, so that all of many people get their turn. */
export function inTurns(people, count, passwordOf) {
  const first = turnsTaken.get(people) ?? 0;
  turnsTaken.set(people, first + count);
  return Array.from({ length: count }, (_, index) => {
    const person = people[(first + index) % people.length];
    return { user: person.login, password: passwordOf(person) };
  });
}

/** Uses the codes up. */
export const codeLogins = (people, count) =>
  inTurns(people, count, (person) => person.pin + oathCode(person.key, person.counter++));

/** As long as a PIN with a code, so that the packets are of one size. */
export const staticPassword = ({ pin }) => `${pin}static`;
export const staticLogins = (people, count) => inTurns(people, count, staticPassword);
