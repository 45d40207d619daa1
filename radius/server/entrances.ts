import { Code } from "../wire/numbers.js";

/** A kind of listener: which packets it takes, and how it answers Status-Server (RFC 5997 section 3). */
export interface Entrance {
  readonly codes: readonly number[];
  readonly statusReply: number;
}

const { AccessRequest, AccessAccept, AccountingRequest, AccountingResponse, StatusServer } = Code;

export const ACCESS: Entrance = { codes: [AccessRequest, StatusServer], statusReply: AccessAccept };
export const ACCOUNTING: Entrance = {
  codes: [AccountingRequest, StatusServer],
  statusReply: AccountingResponse,
};
export const RADSEC: Entrance = {
  codes: [AccessRequest, AccountingRequest, StatusServer],
  statusReply: AccessAccept,
};
